#pragma once

/// The two filters of a plane's model, in the form in which they run.

#include <algorithm>
#include <array>
#include <vector>

#include "entropy/distribution.hpp"
#include "numeric/model.hpp"

namespace pleat::detail {

using chunk_sums = std::array<std::int64_t, chunk_size>;

/// A tap that is known for a whole chunk before the chunk starts.
struct far_term {
  const std::int32_t* samples;  ///< Already moved back by the lag.
  std::int32_t weight;
};

/// For the chunk at `at`: `constant` plus the weighted terms.
PLEAT_INLINE void sum_terms(portable_tag /*cpu*/, std::span<const far_term> terms, std::size_t at,
                            std::int64_t constant, chunk_sums& out) {
  chunk_sums sums;
  sums.fill(constant);
  for (const far_term& term : terms) {
    for (std::size_t lane = 0; lane < chunk_size; ++lane) {
      sums[lane] += std::int64_t{term.weight} * term.samples[at + lane];
    }
  }
  out = sums;
}

#ifdef PLEAT_AVX2
PLEAT_AVX2 inline void sum_terms(avx2_tag /*cpu*/, std::span<const far_term> terms, std::size_t at,
                                 std::int64_t constant, chunk_sums& out) {
  __m256i even = _mm256_set1_epi64x(constant);
  __m256i odd = even;
  for (const far_term& term : terms) {
    const __m256i weight = _mm256_set1_epi32(term.weight);
    const __m256i samples = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(term.samples + at));
    even = _mm256_add_epi64(even, _mm256_mul_epi32(samples, weight));
    odd = _mm256_add_epi64(odd, _mm256_mul_epi32(_mm256_srli_epi64(samples, 32), weight));
  }
  const __m256i low = _mm256_unpacklo_epi64(even, odd);
  const __m256i high = _mm256_unpackhi_epi64(even, odd);
  auto* const halves = reinterpret_cast<__m256i*>(out.data());
  _mm256_storeu_si256(halves, _mm256_permute2x128_si256(low, high, 0x20));
  _mm256_storeu_si256(halves + 1, _mm256_permute2x128_si256(low, high, 0x31));
}
#endif

/// A predicted value, and the order in which the values around it are numbered.
struct forecast {
  std::uint32_t value;
  /// All ones if the exact prediction lay above `value`, so that the next one up comes first.
  std::uint32_t upward;

  [[nodiscard]] PLEAT_INLINE std::uint32_t miss_of(std::int32_t actual) const {
    return zigzag(((static_cast<std::uint32_t>(actual) - value) ^ upward) - upward);
  }

  [[nodiscard]] PLEAT_INLINE std::int32_t value_at(std::uint32_t miss) const {
    return static_cast<std::int32_t>(value + ((unzigzag(miss) ^ upward) - upward));
  }
};

class value_filter {
 public:
  /// `terms` is storage that the filter uses for as long as it lives.
  value_filter(const plane_model& model, const predictor& guess, std::span<const tap> stencil,
               plane_stack planes, std::vector<far_term>& terms)
      : least_{model.least}, most_{model.most}, above_{planes[0]->above()}, median_{guess.median} {
    const std::int32_t scale = 1 << (precision - guess.precision);
    constant_ = guess.bias * scale + (1 << (precision - 1));
    terms.clear();
    for (std::size_t index = 0; index < guess.weights.size(); ++index) {
      const auto [source, lag] = stencil[model.taps[index]];
      const std::int32_t weight = guess.weights[index] * scale;
      if (source == 0 && lag < static_cast<std::ptrdiff_t>(chunk_size)) {
        near_[lag] += weight;
        long_reach_ = long_reach_ || (lag > 2 && weight != 0);
      } else if (weight != 0) {
        terms.push_back({planes[source]->values() - lag, weight});
      }
    }
    terms_ = terms;
  }

  PLEAT_INLINE void start_chunk(auto cpu, std::size_t at, chunk_sums& far) const {
    sum_terms(cpu, terms_, at, constant_, far);
  }

  /// Predicts `*value` from its lane of `start_chunk`. `before` is `value[-1]`.
  [[nodiscard]] PLEAT_INLINE forecast predict(const std::int32_t* value, std::int64_t before,
                                              std::int64_t sum) const {
    if (median_) [[unlikely]] {
      return {static_cast<std::uint32_t>(plane::median(value, above_)), 0};
    }
    if (long_reach_) {
      for (std::ptrdiff_t lag = chunk_size - 1; lag > 2; --lag) {
        sum += near_[lag] * value[-lag];
      }
    }
    sum += near_[2] * value[-2] + near_[1] * before;
    const std::int64_t rounded = std::min(std::max(sum >> precision, least_), most_);
    const auto fraction = static_cast<std::int32_t>(static_cast<std::uint32_t>(sum) << precision);
    return {static_cast<std::uint32_t>(rounded), static_cast<std::uint32_t>(fraction >> 31)};
  }

 private:
  static constexpr unsigned precision = predictor::max_precision;

  std::span<const far_term> terms_;
  std::array<std::int64_t, chunk_size> near_{};
  std::int64_t constant_;
  std::int64_t least_;
  std::int64_t most_;
  std::ptrdiff_t above_;
  bool median_;
  bool long_reach_ = false;
};

/// The latest misses of a plane.
struct recent_misses {
  static constexpr unsigned mean_precision = 6;

  std::int64_t last = 0;
  /// Running means, with `mean_precision` fraction bits. They stop short of `last`, so that
  /// a decoder can start on a sample before it has finished the one before.
  std::int64_t quick = 0;
  std::int64_t slow = 0;

  PLEAT_INLINE void add(std::int64_t miss) {
    quick += ((last << mean_precision) - quick) >> spread_filter::quick_shift;
    slow += ((last << mean_precision) - slow) >> spread_filter::slow_shift;
    last = miss;
  }
};

class miss_filter {
 public:
  /// The number of fraction bits in an expected miss.
  static constexpr unsigned precision = spread_filter::precision + recent_misses::mean_precision;

  /// `terms` is storage that the filter uses for as long as it lives.
  miss_filter(const spread_filter& spread, plane_stack planes, std::vector<far_term>& terms)
      : constant_{spread.weights[0] * scale}, quick_{spread.weights[1]}, slow_{spread.weights[2]} {
    std::size_t index = spread_filter::near_terms;
    for (const auto [source, lag] : miss_stencil(planes[0]->shape(), planes.size() - 1)) {
      if (const std::int32_t weight = spread.weights[index++]; weight != 0) {
        terms.push_back({planes[source]->misses() - lag, weight * scale});
      }
    }
    terms_ = terms;
  }

  PLEAT_INLINE void start_chunk(auto cpu, std::size_t at, chunk_sums& far) const {
    sum_terms(cpu, terms_, at, constant_, far);
  }

  [[nodiscard]] PLEAT_INLINE std::uint64_t expect(const recent_misses& recent,
                                                  std::int64_t far) const {
    return far + quick_ * recent.quick + slow_ * recent.slow;
  }

 private:
  static constexpr std::int32_t scale = 1 << recent_misses::mean_precision;

  std::span<const far_term> terms_;
  std::int64_t constant_;
  std::int64_t quick_;
  std::int64_t slow_;
};

}  // namespace pleat::detail
