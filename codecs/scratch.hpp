#pragma once

#include <cstddef>
#include <memory>
#include <new>
#include <span>
#include <type_traits>

#include <sys/mman.h>

namespace pleat::detail {

/// An array that starts uninitialised. A large one asks for huge pages: sorting and the inverse
/// transform jump all over theirs, and would otherwise miss the TLB at nearly every step.
template <class T>
requires std::is_trivial_v<T>
class scratch {
 public:
  explicit scratch(std::size_t count) : count_{count} {
    constexpr std::size_t huge_page = std::size_t{2} << 20;
    const bool large = count * sizeof(T) >= huge_page;
    const std::size_t alignment = large ? huge_page : alignof(T);
    const std::size_t size = (count * sizeof(T) + alignment - 1) / alignment * alignment;
    std::size_t space = large ? size + alignment : size;
    void* start = ::operator new(space);
    memory_.reset(start);
    items_ = static_cast<T*>(std::align(alignment, size, start, space));
#ifdef MADV_HUGEPAGE
    if (large) {
      ::madvise(items_, size, MADV_HUGEPAGE);  // Only advice: a refusal costs speed alone.
    }
#endif
  }

  [[nodiscard]] T* data() const {
    return items_;
  }
  [[nodiscard]] std::span<T> span() const {
    return {items_, count_};
  }
  [[nodiscard]] T& operator[](std::size_t index) const {
    return items_[index];
  }

 private:
  struct release {
    void operator()(void* memory) const { ::operator delete(memory); }
  };

  std::unique_ptr<void, release> memory_;
  T* items_;
  std::size_t count_;
};

}  // namespace pleat::detail
