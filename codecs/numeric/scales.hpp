#pragma once

/// Expected misses fall into scales, four to the octave. Each scale cuts the possible misses into
/// buckets of its own, fine where they are likely, so that sixteen tokens serve for any size.

#include <algorithm>
#include <array>

#include "entropy/bits.hpp"
#include "entropy/buckets.hpp"
#include "entropy/tally.hpp"
#include "numeric/filters.hpp"

namespace pleat::detail {

/// A miss beyond the last bucket. The excess follows as a Golomb code.
inline constexpr unsigned escape_token = 14;
inline constexpr unsigned fill_token = 15;

inline constexpr unsigned scale_step_bits = 2;
inline constexpr unsigned scales_per_octave = 1U << scale_step_bits;
inline constexpr unsigned octaves_below_one = 3;
inline constexpr unsigned scale_count = (octaves_below_one + 32) * scales_per_octave;

/// `expected` is as `miss_filter` gives it.
[[nodiscard]] PLEAT_INLINE unsigned scale_of(std::uint64_t expected) {
  constexpr unsigned lowest_bit = miss_filter::precision - octaves_below_one;
  expected += 1U << lowest_bit;
  const unsigned shift = 63 - scale_step_bits - static_cast<unsigned>(__builtin_clzll(expected));
  const auto scale = static_cast<unsigned>(expected >> shift) +
                     (shift + scale_step_bits - lowest_bit - 1) * scales_per_octave;
  return std::min(scale, scale_count - 1);
}

/// The middle of a scale, in 64ths.
[[nodiscard]] constexpr std::uint64_t mean_of_scale(unsigned scale) {
  const std::uint64_t eighths = 2 * (scales_per_octave + scale % scales_per_octave) + 1;
  return (eighths << (scale / scales_per_octave)) - 8;
}

inline constexpr auto scale_buckets = [] {
  // Where each bucket should end, in tenths of the mean, and the fewest bits it may have.
  constexpr std::array<std::uint64_t, escape_token + 1> ends{2,  4,  6,  8,  10, 13,  16, 20,
                                                             25, 31, 40, 54, 80, 140, 300};
  constexpr std::array<unsigned, escape_token + 1> fewest{0, 0, 0, 0, 0, 0, 0, 0,
                                                          1, 1, 2, 2, 3, 4, 5};
  std::array<buckets, scale_count> all;
  for (unsigned scale = 0; scale < scale_count; ++scale) {
    std::array<std::uint8_t, token_count> widths{};
    std::uint64_t start = 0;
    for (unsigned token = 0; token <= escape_token; ++token) {
      const std::uint64_t end = std::max(start, mean_of_scale(scale) * ends[token] / 640);
      const unsigned nearest = bit_length((end - start) * 7 / 10);
      widths[token] = static_cast<std::uint8_t>(std::clamp(nearest, fewest[token], 31U));
      start += std::uint64_t{1} << widths[token];
    }
    all[scale] = buckets{0, widths};
  }
  return all;
}();

/// What each scale believes at first: that a miss is at least x with odds (m / (m + x))^4, where m
/// is three times the mean.
inline constexpr auto scale_priors = [] {
  constexpr std::uint64_t weight = 24 * tally::unit;
  std::array<tally, scale_count> all;
  for (unsigned scale = 0; scale < scale_count; ++scale) {
    const auto beyond = [&](unsigned token) {
      const std::uint64_t m = 3 * mean_of_scale(scale) + 64;
      const std::uint64_t ratio =
          (m << 12) / (m + 64 * std::uint64_t{scale_buckets[scale].first[token]});
      return weight * ratio * ratio * ratio * ratio >> 48;
    };
    tally::counts counts{};
    for (unsigned token = 0; token <= escape_token; ++token) {
      counts[token] = static_cast<std::uint16_t>(beyond(token) - beyond(token + 1) + 1);
    }
    counts[fill_token] = 1;
    all[scale] = tally{counts};
  }
  return all;
}();

}  // namespace pleat::detail
