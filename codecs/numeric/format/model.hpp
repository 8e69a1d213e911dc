#pragma once

/// What the encoder tells the decoder about a plane. It is two linear filters: one over the values
/// of a sample's neighbours predicts its value, and one over their misses predicts its miss, which
/// picks the distribution that the miss is coded with.

#include <array>
#include <cstdint>
#include <vector>

#include "entropy/bits.hpp"
#include "numeric/format/plane.hpp"

namespace pleat::detail {

/// Predicts a stripe over one segment: the sample before, plus the bias, plus the weighted taps.
/// Other taps of the same plane count by their difference from the sample before.
struct predictor {
  static constexpr unsigned max_precision = 15;
  static constexpr std::int32_t max_weight = 127;
  static constexpr std::int64_t max_bias = std::int64_t{1} << 36;

  /// Take the median of the samples before and above and of their gradient, as JPEG-LS does.
  bool median = false;
  /// The number of fraction bits in the bias and the weights.
  unsigned precision = 0;
  std::int64_t bias = 0;
  /// For the first so many of the plane's taps.
  std::vector<std::int32_t> weights;

  bool operator==(const predictor&) const = default;

  /// What it takes to store.
  [[nodiscard]] unsigned size_bits() const;
};

using stripe_predictors = std::array<predictor, stripe_count>;

/// The filter over misses. Its terms are a constant, two running means of the
/// misses, and then the taps of `miss_stencil`.
struct spread_filter {
  static constexpr unsigned precision = 8;
  static constexpr std::int32_t max_weight = (1 << 12) - 1;
  static constexpr std::size_t near_terms = 3;
  /// Each sample moves the means by one part in two to the power of these.
  static constexpr unsigned quick_shift = 2;
  static constexpr unsigned slow_shift = 5;
  /// The size of a miss is counted up to this, so that the filter's sum fits in 32 bits.
  static constexpr unsigned size_bits = 21;
  static constexpr unsigned max_noise_bits = 7;

  /// So many low bits of each miss are stored as they are. The rest is its size.
  unsigned noise_bits = 0;
  /// What the means start from, and what they start from again after the first row.
  std::uint32_t first_size = 0;
  std::uint32_t usual_size = 0;
  std::vector<std::int32_t> weights;
};

struct plane_model {
  static constexpr unsigned min_segment_bits = 10;

  std::int32_t least = 0;
  std::int32_t most = 0;
  /// Places in `value_stencil`.
  std::vector<std::uint8_t> taps;
  unsigned segment_bits = min_segment_bits;
  std::vector<stripe_predictors> predictors;  ///< For each segment.
  spread_filter spread;

  [[nodiscard]] std::vector<segment> segments_of(const plane& samples) const {
    return samples.segments(std::size_t{1} << segment_bits);
  }

  /// Whether predictions are summed in 64 bits. If not, the sums wrap at 32.
  [[nodiscard]] bool is_wide() const {
    return (std::int64_t{most} - least) >> (31 - predictor::max_precision) != 0;
  }
};

/// The most bits that `write_model` can write.
[[nodiscard]] std::size_t model_bound_bits(const plane_model& model);

/// These also carry the plane's treatment of its fill value.
void write_model(const plane_model& model, const plane& samples, bit_writer& out);
[[nodiscard]] plane_model read_model(bit_reader& in, plane_stack planes);

}  // namespace pleat::detail
