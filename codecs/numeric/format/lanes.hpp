#pragma once

/// A 32-bit number for each stripe of a plane. Arithmetic wraps, and a mask is all ones or zero in
/// each lane. The few operations that a compiler would not find have a twin for AVX2.

#include <array>
#include <bit>
#include <cstring>

#include "cpu.hpp"
#include "numeric/format/plane.hpp"

#ifdef PLEAT_AVX2
#include <immintrin.h>
#endif

namespace pleat::detail {

using word_lanes = std::uint32_t __attribute__((vector_size(4 * stripe_count)));
using signed_lanes = std::int32_t __attribute__((vector_size(sizeof(word_lanes))));
using float_lanes = float __attribute__((vector_size(sizeof(word_lanes))));

template <class To>
[[nodiscard]] PLEAT_INLINE To load_as(const void* from) {
  To value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

[[nodiscard]] PLEAT_INLINE word_lanes load_lanes(const void* from) {
  return load_as<word_lanes>(from);
}

PLEAT_INLINE void store_lanes(void* to, word_lanes value) {
  std::memcpy(to, &value, sizeof value);
}

[[nodiscard]] PLEAT_INLINE word_lanes in_all_lanes(std::uint32_t value) {
  return word_lanes{} + value;
}

[[nodiscard]] PLEAT_INLINE signed_lanes as_signed(word_lanes value) {
  return reinterpret_cast<signed_lanes>(value);
}

[[nodiscard]] PLEAT_INLINE word_lanes as_unsigned(signed_lanes value) {
  return reinterpret_cast<word_lanes>(value);
}

/// For encoders only.
[[nodiscard]] PLEAT_INLINE float_lanes as_floats(word_lanes value) {
  return __builtin_convertvector(as_signed(value), float_lanes);
}

[[nodiscard]] PLEAT_INLINE word_lanes signed_shift(word_lanes value, unsigned bits) {
  return as_unsigned(as_signed(value) >> bits);
}

[[nodiscard]] PLEAT_INLINE word_lanes pick(word_lanes mask, word_lanes if_set,
                                           word_lanes if_clear) {
  return as_signed(mask) < 0 ? if_set : if_clear;
}

[[nodiscard]] PLEAT_INLINE word_lanes unsigned_min(word_lanes a, word_lanes b) {
  return a < b ? a : b;
}

[[nodiscard]] PLEAT_INLINE word_lanes signed_min(word_lanes a, word_lanes b) {
  const signed_lanes left = as_signed(a);
  const signed_lanes right = as_signed(b);
  return as_unsigned(left < right ? left : right);
}

[[nodiscard]] PLEAT_INLINE word_lanes signed_max(word_lanes a, word_lanes b) {
  const signed_lanes left = as_signed(a);
  const signed_lanes right = as_signed(b);
  return as_unsigned(left > right ? left : right);
}

/// Widens a byte for each stripe.
PLEAT_INLINE void load_flags(portable_tag /*cpu*/, const std::uint8_t* from, word_lanes& flags) {
  for (std::size_t lane = 0; lane < stripe_count; ++lane) {
    flags[lane] = from[lane];
  }
}

/// The top bit of each lane, the first lane's lowest.
PLEAT_INLINE unsigned top_bits(portable_tag /*cpu*/, const word_lanes& value) {
  unsigned bits = 0;
  for (std::size_t lane = 0; lane < stripe_count; ++lane) {
    bits |= value[lane] >> 31 << lane;
  }
  return bits;
}

/// No lane of `value` is zero.
PLEAT_INLINE void bit_lengths(portable_tag /*cpu*/, const word_lanes& value, word_lanes& lengths) {
  for (std::size_t lane = 0; lane < stripe_count; ++lane) {
    lengths[lane] = 32 - static_cast<unsigned>(__builtin_clz(value[lane]));
  }
}

#ifdef PLEAT_AVX2

PLEAT_AVX2 inline void load_flags(avx2_tag /*cpu*/, const std::uint8_t* from, word_lanes& flags) {
  flags = reinterpret_cast<word_lanes>(_mm256_cvtepu8_epi32(_mm_loadu_si64(from)));
}

PLEAT_AVX2 inline unsigned top_bits(avx2_tag /*cpu*/, const word_lanes& value) {
  return static_cast<unsigned>(_mm256_movemask_ps(reinterpret_cast<__m256>(value)));
}

PLEAT_AVX2 inline void bit_lengths(avx2_tag /*cpu*/, const word_lanes& value, word_lanes& lengths) {
  // Each nibble looks up its length, to which its place is added. The greatest wins.
  const __m256i of_nibble =
      _mm256_broadcastsi128_si256(_mm_setr_epi8(-64, 1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4));
  const __m256i nibbles = _mm256_set1_epi8(0x0F);
  const auto all = reinterpret_cast<__m256i>(value);
  const __m256i low = _mm256_shuffle_epi8(of_nibble, all & nibbles);
  const __m256i high = _mm256_shuffle_epi8(of_nibble, _mm256_srli_epi32(all, 4) & nibbles);
  __m256i best = _mm256_max_epi8(_mm256_add_epi8(low, _mm256_set1_epi32(0x18100800)),
                                 _mm256_add_epi8(high, _mm256_set1_epi32(0x1C140C04)));
  best = _mm256_max_epi8(best, _mm256_slli_epi32(best, 16));
  best = _mm256_max_epi8(best, _mm256_slli_epi32(best, 8));
  lengths = reinterpret_cast<word_lanes>(_mm256_srli_epi32(best, 24));
}

#endif

}  // namespace pleat::detail
