#pragma once

#include <array>
#include <cstring>
#include <utility>

#include "entropy/distribution.hpp"

namespace pleat::detail {

/// The byte values in some order: the list of a move-to-front coder.
struct alignas(32) symbol_list {
  std::array<std::uint8_t, 256> symbols;
};

/// Moves `symbol`, which is in the list, to the front, and says where it was.
PLEAT_INLINE unsigned promote(portable_tag /*cpu*/, symbol_list& list, std::uint8_t symbol) {
  unsigned rank = 0;
  for (std::uint8_t carried = std::exchange(list.symbols[0], symbol); carried != symbol;) {
    std::swap(carried, list.symbols[++rank]);
  }
  return rank;
}

/// The reverse: moves the front symbol back to `rank`.
PLEAT_INLINE void demote(portable_tag /*cpu*/, symbol_list& list, std::uint8_t rank) {
  const std::uint8_t front = list.symbols[0];
  std::memmove(list.symbols.data(), &list.symbols[1], rank);
  list.symbols[rank] = front;
}

#ifdef PLEAT_AVX2

// Nearly all ranks fall within the first vector, which is rearranged without a branch.

PLEAT_AVX2 inline __m256i byte_positions() {
  return _mm256_setr_epi64x(0x0706050403020100, 0x0F0E0D0C0B0A0908, 0x1716151413121110,
                            0x1F1E1D1C1B1A1918);
}

PLEAT_AVX2 inline unsigned promote(avx2_tag /*cpu*/, symbol_list& list, std::uint8_t symbol) {
  const __m256i wanted = _mm256_set1_epi8(static_cast<char>(symbol));
  __m256i before = wanted;
  for (unsigned at = 0;; at += sizeof(__m256i)) {
    const __m256i now = load_vector(&list.symbols[at]);
    const auto found = static_cast<unsigned>(_mm256_movemask_epi8(_mm256_cmpeq_epi8(now, wanted)));
    const unsigned rank = _tzcnt_u32(found);
    const __m256i moved = _mm256_alignr_epi8(now, _mm256_permute2x128_si256(before, now, 0x21), 15);
    const __m256i stays =
        _mm256_cmpgt_epi8(byte_positions(), _mm256_set1_epi8(static_cast<char>(rank)));
    store_vector(&list.symbols[at], _mm256_blendv_epi8(moved, now, stays));
    if (found != 0) [[likely]] {
      return at + rank;
    }
    before = now;
  }
}

PLEAT_AVX2 inline void demote(avx2_tag /*cpu*/, symbol_list& list, std::uint8_t rank) {
  __m256i now = load_vector(&list);
  const __m256i front = _mm256_broadcastb_epi8(_mm256_castsi256_si128(now));
  unsigned at = 0;
  for (; rank - at >= sizeof(__m256i); at += sizeof(__m256i))
    [[unlikely]] {
      const __m256i next = load_vector(&list.symbols[at + sizeof(__m256i)]);
      store_vector(&list.symbols[at],
                   _mm256_alignr_epi8(_mm256_permute2x128_si256(now, next, 0x21), now, 1));
      now = next;
    }
  const __m256i place = _mm256_set1_epi8(static_cast<char>(rank - at));
  const __m256i moved = _mm256_alignr_epi8(_mm256_permute2x128_si256(now, now, 0x21), now, 1);
  now = _mm256_blendv_epi8(now, moved, _mm256_cmpgt_epi8(place, byte_positions()));
  store_vector(&list.symbols[at],
               _mm256_blendv_epi8(now, front, _mm256_cmpeq_epi8(place, byte_positions())));
}

#endif

}  // namespace pleat::detail
