#pragma once

/// The choice, at run time, between vector code and its portable twin. Both give the same bytes.
///
/// A kernel is a generic lambda that takes a tag. It is compiled once for each instruction set, so
/// its plain loops are vectorised for each, and the few steps that need intrinsics are overloaded
/// on the tag. Whatever a kernel calls in its loops is `PLEAT_INLINE`, to be compiled with it.

#include <cstddef>
#include <cstdint>

#define PLEAT_KERNEL __attribute__((always_inline))
#define PLEAT_INLINE PLEAT_KERNEL inline

#if defined(__x86_64__)
#define PLEAT_AVX2 __attribute__((target("avx2,bmi,bmi2,lzcnt,popcnt")))
#endif

namespace pleat::detail {

// Decoders compute sizes and hashes in `size_t`, so with a narrower one they would go astray.
static_assert(sizeof(std::size_t) == sizeof(std::uint64_t), "pleat needs a 64-bit processor");

enum class isa : std::uint8_t { portable, avx2 };

struct portable_tag {};
struct avx2_tag {};

[[nodiscard]] inline isa best_isa() noexcept {
#ifdef PLEAT_AVX2
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) {
    return isa::avx2;
  }
#endif
  return isa::portable;
}

#ifdef PLEAT_AVX2
template <class Kernel>
PLEAT_AVX2 __attribute__((flatten)) auto run_with_avx2(const Kernel& kernel) {
  return kernel(avx2_tag{});
}
#endif

template <class Kernel>
auto run_on([[maybe_unused]] isa cpu, const Kernel& kernel) {
#ifdef PLEAT_AVX2
  if (cpu == isa::avx2) {
    return run_with_avx2(kernel);
  }
#endif
  return kernel(portable_tag{});
}

}  // namespace pleat::detail
