#pragma once

/// The predictors of a segment, in the form in which they run.

#include <vector>

#include "numeric/format/lanes.hpp"
#include "numeric/format/model.hpp"

namespace pleat::detail {

/// A tap, with its weight in each stripe.
struct alignas(sizeof(word_lanes)) weighted_tap {
  word_lanes weights;
  const std::int32_t* samples;  ///< Already moved back by the lag.
};

/// A 64-bit number for each stripe: the even stripes, then the odd ones.
struct alignas(sizeof(word_lanes)) wide_lanes {
  std::array<std::array<std::uint64_t, stripe_count / 2>, 2> halves;

  [[nodiscard]] std::uint64_t& operator[](std::size_t lane) { return halves[lane % 2][lane / 2]; }
};

/// Adds the taps to `constant`, and gives 32 bits of each sum from its highest fraction bit down,
/// and from its lowest whole bit up.
PLEAT_INLINE void sum_wide(portable_tag /*cpu*/, std::span<const weighted_tap> taps, std::size_t at,
                           const wide_lanes& constant, word_lanes& fraction, word_lanes& whole) {
  wide_lanes sums = constant;
  for (const weighted_tap& term : taps) {
    for (std::size_t lane = 0; lane < stripe_count; ++lane) {
      sums[lane] += std::int64_t{as_signed(term.weights)[lane]} * term.samples[at + lane];
    }
  }
  for (std::size_t lane = 0; lane < stripe_count; ++lane) {
    fraction[lane] = static_cast<std::uint32_t>(sums[lane] << (32 - predictor::max_precision));
    whole[lane] = static_cast<std::uint32_t>(sums[lane] >> predictor::max_precision);
  }
}

#ifdef PLEAT_AVX2
PLEAT_AVX2 inline void sum_wide(avx2_tag /*cpu*/, std::span<const weighted_tap> taps,
                                std::size_t at, const wide_lanes& constant, word_lanes& fraction,
                                word_lanes& whole) {
  constexpr int precision = predictor::max_precision;
  constexpr int odd_lanes = 0xAA;
  __m256i even = _mm256_load_si256(reinterpret_cast<const __m256i*>(&constant.halves[0]));
  __m256i odd = _mm256_load_si256(reinterpret_cast<const __m256i*>(&constant.halves[1]));
  for (const weighted_tap& term : taps) {
    const auto weights = reinterpret_cast<__m256i>(term.weights);
    const __m256i samples = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(term.samples + at));
    even = _mm256_add_epi64(even, _mm256_mul_epi32(samples, weights));
    odd = _mm256_add_epi64(
        odd, _mm256_mul_epi32(_mm256_srli_epi64(samples, 32), _mm256_srli_epi64(weights, 32)));
  }
  const __m256i low = _mm256_blend_epi32(even, _mm256_slli_epi64(odd, 32), odd_lanes);
  fraction = reinterpret_cast<word_lanes>(_mm256_slli_epi32(low, 32 - precision));
  whole = reinterpret_cast<word_lanes>(_mm256_blend_epi32(
      _mm256_srli_epi64(even, precision), _mm256_slli_epi64(odd, 32 - precision), odd_lanes));
}
#endif

/// Predicted values, and the order in which the values around each are numbered.
struct forecast {
  word_lanes value;
  /// A mask of where the exact prediction lay above `value`, so that the next one up comes first.
  word_lanes upward;

  [[nodiscard]] PLEAT_INLINE word_lanes miss_of(word_lanes actual) const {
    const word_lanes off = ((actual - value) ^ upward) - upward;
    return off << 1 ^ signed_shift(off, 31);
  }

  [[nodiscard]] PLEAT_INLINE word_lanes value_at(word_lanes miss) const {
    const word_lanes off = miss >> 1 ^ signed_shift(miss << 31, 31);
    return value + ((off ^ upward) - upward);
  }
};

/// The stand-in for a hole, which keeps the predictions around it sensible: the mean, rounded down.
[[nodiscard]] PLEAT_INLINE word_lanes paint_hole(word_lanes before, word_lanes above) {
  return (before & above) + signed_shift(before ^ above, 1);
}

class alignas(sizeof(word_lanes)) value_filter {
 public:
  /// `stencil` is the plane's, and `part` says which of its taps exist.
  value_filter(const plane_model& model, const stripe_predictors& guesses,
               std::span<const tap> stencil, plane_stack planes, const segment& part);

  [[nodiscard]] PLEAT_INLINE forecast predict(auto cpu, std::size_t step) const {
    const std::size_t at = step * stripe_count;
    const word_lanes before = load_lanes(before_ + at);
    word_lanes fraction;
    word_lanes whole;
    if (is_wide_) {
      sum_wide(cpu, taps_, at, wide_constant_, fraction, whole);
    } else {
      word_lanes sum = constant_;
#pragma GCC unroll 4
      for (const weighted_tap& term : taps_) {
        sum += term.weights * load_lanes(term.samples + at);
      }
      fraction = sum << (32 - predictor::max_precision);
      whole = signed_shift(sum, predictor::max_precision);
    }
    const word_lanes linear = signed_min(signed_max(before + whole, least_), most_);
    if (!has_medians_) {
      return {linear, signed_shift(fraction, 31)};
    }

    // JPEG-LS: the gradient, kept between its two neighbours.
    const word_lanes above = load_lanes(above_ + at);
    const word_lanes low = signed_min(before, above);
    const word_lanes high = signed_max(before, above);
    const word_lanes corner = load_lanes(above_ + at - stripe_count);
    const word_lanes median = before + above - signed_min(signed_max(corner, low), high);
    return {pick(takes_median_, median, linear), signed_shift(fraction, 31) & ~takes_median_};
  }

  [[nodiscard]] PLEAT_INLINE word_lanes paint(std::size_t step) const {
    const std::size_t at = step * stripe_count;
    return paint_hole(load_lanes(before_ + at), load_lanes(above_ + at));
  }

 private:
  word_lanes least_;
  word_lanes most_;
  word_lanes takes_median_{};
  word_lanes constant_{};
  wide_lanes wide_constant_{};
  std::vector<weighted_tap> taps_;
  const std::int32_t* before_;
  const std::int32_t* above_;
  bool is_wide_;
  bool has_medians_ = false;
};

}  // namespace pleat::detail
