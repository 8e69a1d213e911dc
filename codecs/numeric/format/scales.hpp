#pragma once

/// Expected sizes fall into scales, four to the octave. Each scale cuts the possible sizes into
/// buckets of its own, fine where they are likely, so that sixteen tokens serve for any size.

#include <algorithm>
#include <array>

#include "entropy/bits.hpp"
#include "entropy/buckets.hpp"
#include "numeric/format/lanes.hpp"
#include "numeric/format/model.hpp"

namespace pleat::detail {

/// A size beyond the last bucket. The excess follows as a Golomb code.
inline constexpr unsigned escape_token = 14;
inline constexpr unsigned fill_token = 15;
/// To the buckets, a fill is a size above all others.
inline constexpr std::uint32_t fill_size = INT32_MAX;

inline constexpr unsigned scale_step_bits = 2;
inline constexpr unsigned scales_per_octave = 1U << scale_step_bits;
inline constexpr unsigned octaves_below_one = 3;
inline constexpr unsigned scale_count =
    (octaves_below_one + spread_filter::size_bits) * scales_per_octave;

/// `expected` is as `miss_filter` gives it.
[[nodiscard]] PLEAT_INLINE word_lanes scales_of(auto cpu, word_lanes expected) {
  constexpr unsigned lowest_bit = spread_filter::precision - octaves_below_one;
  constexpr std::uint32_t most = (1U << (spread_filter::precision + spread_filter::size_bits)) - 1;
  expected = unsigned_min(expected, in_all_lanes(most - (1U << lowest_bit))) + (1U << lowest_bit);
  word_lanes length;
  bit_lengths(cpu, expected, length);
  return (expected >> (length - scale_step_bits - 1)) +
         (length - lowest_bit - 2) * scales_per_octave;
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
      widths[token] = static_cast<std::uint8_t>(std::max(nearest, fewest[token]));
      start += std::uint64_t{1} << widths[token];
    }
    all[scale] = buckets{0, widths};
    all[scale].first[fill_token] = fill_size;
  }
  return all;
}();

/// What a token stands for, in 32 bits: the first size of its bucket, two flags, and the number of
/// bits in an offset.
namespace meaning {
inline constexpr unsigned escape_bit = 5;
inline constexpr unsigned fill_bit = 6;
inline constexpr unsigned first_shift = 7;
inline constexpr std::uint32_t width_mask = (1U << escape_bit) - 1;

[[nodiscard]] constexpr std::uint32_t of(unsigned scale, unsigned token) {
  const buckets& cuts = scale_buckets[scale];
  if (token >= escape_token) {
    return token == escape_token ? cuts.first[token] << first_shift | 1U << escape_bit
                                 : 1U << fill_bit;
  }
  return cuts.first[token] << first_shift | cuts.bits[token];
}

/// The middle of each bucket. Contexts go by this, so they need not wait for the offsets, and one
/// wild miss cannot make all that follow dear.
[[nodiscard]] PLEAT_INLINE word_lanes rough_sizes(word_lanes meanings) {
  return (meanings >> first_shift) + (in_all_lanes(1) << (meanings & width_mask) >> 1);
}

static_assert(bit_length(scale_buckets.back().first[escape_token]) + first_shift <= 32);
static_assert(scale_buckets.back().bits[escape_token - 1] + spread_filter::max_noise_bits < 32);
}  // namespace meaning

/// The odds of the tokens in one context. It counts them, and catches up with the counts at
/// growing intervals. One load gives a decoder all that it needs to know of a token.
class token_odds {
 public:
  /// Well short of the 16 bits that a state of the rANS coder is sure to have.
  static constexpr unsigned precision = 13;

  struct entry {
    interval share;
    std::uint32_t meaning;
  };

  constexpr token_odds() = default;

  /// Believes at first that a size is at least x with odds (m / (m + x))^4, where m is three times
  /// the mean.
  constexpr explicit token_odds(unsigned scale) {
    constexpr std::uint64_t weight = 24 * unit;
    const auto beyond = [&](unsigned token) {
      const std::uint64_t m = 3 * mean_of_scale(scale) + 64;
      const std::uint64_t ratio =
          (m << 12) / (m + 64 * std::uint64_t{scale_buckets[scale].first[token]});
      return weight * ratio * ratio * ratio * ratio >> 48;
    };
    for (unsigned token = 0; token < token_count; ++token) {
      const std::uint64_t prior = token == fill_token ? 0 : beyond(token) - beyond(token + 1);
      counts_[token] = static_cast<std::uint16_t>(prior + 1);
      entries_[token].meaning = meaning::of(scale, token);
    }
    share_out();
  }

  [[nodiscard]] PLEAT_INLINE unsigned token_at(auto cpu, unsigned point) const {
    return find_token(cpu, starts_, point);
  }

  [[nodiscard]] PLEAT_INLINE const entry& operator[](std::size_t token) const {
    return entries_[token];
  }

  PLEAT_INLINE void count(std::size_t token) {
    counts_[token] = static_cast<std::uint16_t>(counts_[token] + unit);
    if (--wait_ == 0) [[unlikely]] {
      catch_up();
    }
  }

 private:
  /// What one token adds to its count. The prior may so give a token less than one sighting.
  static constexpr std::uint16_t unit = 8;
  static constexpr unsigned first_wait = 2;
  static constexpr unsigned longest_wait = 256;
  /// Counts fade once they stand for this many tokens.
  static constexpr unsigned memory = 2048;

  /// Returns the sum of the counts.
  constexpr unsigned share_out() {
    unsigned total = 0;
    for (const std::uint16_t count : counts_) {
      total += count;
    }
    // NOLINTNEXTLINE(clang-analyzer-core.DivideZero): no count is zero.
    const unsigned factor = (((1U << precision) - token_count) << 16) / total;
    unsigned sum = 0;
    unsigned start = 0;
    for (unsigned token = 0; token < token_count; ++token) {
      sum += counts_[token];
      const unsigned end =
          token == token_count - 1 ? 1U << precision : (sum * factor >> 16) + token + 1;
      starts_.starts[token] = static_cast<std::uint16_t>(start);
      entries_[token].share = {starts_.starts[token], static_cast<std::uint16_t>(end - start)};
      start = end;
    }
    return total;
  }

  [[gnu::noinline]] void catch_up() {
    const unsigned total = share_out();
    wait_ = std::clamp(total / unit / 4, first_wait, longest_wait);
    if (total > memory * unit) {
      for (std::uint16_t& count : counts_) {
        count = static_cast<std::uint16_t>(count - count / 4);
      }
    }
  }

  distribution starts_{};
  std::array<entry, token_count> entries_{};
  std::array<std::uint16_t, token_count> counts_{};
  unsigned wait_ = first_wait;
};

inline constexpr auto scale_priors = [] {
  std::array<token_odds, scale_count> all;
  for (unsigned scale = 0; scale < scale_count; ++scale) {
    all[scale] = token_odds{scale};
  }
  return all;
}();

}  // namespace pleat::detail
