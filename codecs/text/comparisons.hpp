#pragma once

/// Compares 64 symbols with their successors at once. Scans that would branch at every symbol work
/// on the masks instead.

#include <bit>
#include <cstdint>

#include "cpu.hpp"

#ifdef PLEAT_AVX2
#include <immintrin.h>
#endif

namespace pleat::detail {

inline constexpr unsigned mask_width = 64;

/// Bit `i` is about symbols `i` and `i + 1`.
struct comparisons {
  std::uint64_t less = 0;
  std::uint64_t equal = 0;
};

/// Reads `count` symbols, at most `mask_width`, and one more.
template <class Symbol>
PLEAT_INLINE comparisons compare_some(const Symbol* text, std::size_t count) {
  comparisons found;
  for (std::size_t at = 0; at < count; ++at) {
    found.less |= std::uint64_t{text[at] < text[at + 1]} << at;
    found.equal |= std::uint64_t{text[at] == text[at + 1]} << at;
  }
  return found;
}

template <class Symbol>
PLEAT_INLINE comparisons compare(portable_tag /*cpu*/, const Symbol* text) {
  return compare_some(text, mask_width);
}

#ifdef PLEAT_AVX2

PLEAT_AVX2 inline __m256i load_unaligned(const void* from) {
  return _mm256_loadu_si256(static_cast<const __m256i*>(from));
}

PLEAT_AVX2 inline comparisons compare(avx2_tag /*cpu*/, const std::uint8_t* text) {
  comparisons found;
  for (unsigned at = 0; at < mask_width; at += sizeof(__m256i)) {
    const __m256i now = load_unaligned(text + at);
    const __m256i next = load_unaligned(text + at + 1);
    const int at_least = _mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_max_epu8(now, next), now));
    const int equal = _mm256_movemask_epi8(_mm256_cmpeq_epi8(now, next));
    found.less |= std::uint64_t{static_cast<std::uint32_t>(~at_least)} << at;
    found.equal |= std::uint64_t{static_cast<std::uint32_t>(equal)} << at;
  }
  return found;
}

/// The symbols are below 2^31.
PLEAT_AVX2 inline comparisons compare(avx2_tag /*cpu*/, const std::uint32_t* text) {
  comparisons found;
  for (unsigned at = 0; at < mask_width; at += sizeof(__m256i) / sizeof *text) {
    const __m256i now = load_unaligned(text + at);
    const __m256i next = load_unaligned(text + at + 1);
    const int less = _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpgt_epi32(next, now)));
    const int equal = _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(next, now)));
    found.less |= static_cast<std::uint64_t>(less) << at;
    found.equal |= static_cast<std::uint64_t>(equal) << at;
  }
  return found;
}

#endif

/// How many places past its result `list_bits` may write.
inline constexpr std::size_t list_slack = 8;

/// Lists `base` plus the place of each set bit, and returns the end of the list.
PLEAT_INLINE std::uint32_t* list_bits(std::uint64_t mask, std::size_t base, std::uint32_t* list) {
  std::uint32_t* const end = list + std::popcount(mask);
  do {
    for (std::size_t step = 0; step < list_slack; ++step, mask &= mask - 1) {
      auto place = static_cast<std::uint32_t>(base + std::countr_zero(mask));
      asm("" : "+r"(place));  // Left to itself, the compiler builds a vector, which is slower.
      *list++ = place;
    }
  } while (list < end);
  return end;
}

}  // namespace pleat::detail
