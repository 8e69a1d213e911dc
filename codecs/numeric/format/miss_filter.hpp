#pragma once

/// The spread filter of a plane, in the form in which it runs.

#include <vector>

#include "numeric/format/lanes.hpp"
#include "numeric/format/model.hpp"

namespace pleat::detail {

/// Moves `mean` towards `goal` by one part in 2^`shift`.
PLEAT_INLINE void approach(word_lanes& mean, word_lanes goal, unsigned shift) {
  mean += signed_shift(goal - mean, shift);
}

class alignas(sizeof(word_lanes)) miss_filter {
 public:
  static constexpr std::uint32_t max_size = (1U << spread_filter::size_bits) - 1;

  PLEAT_INLINE miss_filter(const spread_filter& spread, plane_stack planes)
      : spread_{spread},
        planes_{planes},
        sizes_{planes[0]->misses()},
        stencil_{miss_stencil(planes[0]->shape(), planes.size() - 1)} {}

  /// The slow mean takes the weights of the taps that do not exist yet. The first row of a stripe
  /// is predicted worse than the rest, so its sizes are forgotten when it ends.
  PLEAT_INLINE void enter(const segment& part) {
    const std::size_t origin = planes_[0]->first_row_end(part.begin);
    constant_ = in_all_lanes(spread_.weights[0]);
    quick_weight_ = in_all_lanes(spread_.weights[1]);
    slow_weight_ = in_all_lanes(spread_.weights[2]);
    tap_count_ = 0;
    for (std::size_t index = spread_filter::near_terms; const tap& next : stencil_) {
      const std::uint32_t weight = spread_.weights[index++];
      if (!next.exists_at(part.begin - origin)) {
        slow_weight_ += weight;
      } else if (weight != 0) {
        taps_[tap_count_++] = {planes_[next.source]->misses(-next.lag), weight};
      }
    }
    if (part.begin == origin) {
      const std::uint32_t size = origin == 0 ? spread_.first_size : spread_.usual_size;
      last_ = in_all_lanes(size);
      usual_ = last_ << spread_filter::precision;
      quick_ = last_ * quick_weight_;
      slow_ = last_ * slow_weight_;
    }
  }

  /// The size to expect, with `spread_filter::precision` fraction bits.
  [[nodiscard]] PLEAT_INLINE word_lanes expect(std::size_t step) const {
    word_lanes sum = constant_;
#pragma GCC unroll 2
    for (const auto& [sizes, weight] : std::span{taps_.data(), tap_count_}) {
      sum += load_lanes(sizes + step * stripe_count) * weight;
    }
    return sum + slow_ + quick_;
  }

  /// A fill counts as the running mean of the other sizes.
  [[nodiscard]] PLEAT_INLINE word_lanes fill_in(word_lanes sizes, word_lanes is_fill) {
    const word_lanes usual = usual_ >> spread_filter::precision;
    approach(usual_, pick(is_fill, usual_, sizes << spread_filter::precision),
             spread_filter::slow_shift);
    return pick(is_fill, usual, sizes);
  }

  /// The means stop short of the latest sizes, so that a decoder can start on a step before it has
  /// finished the one before.
  PLEAT_INLINE void add(std::size_t step, word_lanes sizes) {
    approach(quick_, last_ * quick_weight_, spread_filter::quick_shift);
    approach(slow_, last_ * slow_weight_, spread_filter::slow_shift);
    last_ = sizes;
    store_lanes(sizes_ + step * stripe_count, sizes);
  }

 private:
  struct term {
    const std::uint32_t* sizes;  ///< Already moved back by the lag.
    std::uint32_t weight;
  };

  word_lanes last_{};
  word_lanes usual_{};
  word_lanes constant_{};
  word_lanes quick_weight_{};
  word_lanes slow_weight_{};
  word_lanes quick_{};  ///< Both means are of sizes that are already weighted.
  word_lanes slow_{};
  const spread_filter& spread_;
  plane_stack planes_;
  std::uint32_t* sizes_;
  std::vector<tap> stencil_;
  std::array<term, max_miss_taps> taps_{};
  std::size_t tap_count_ = 0;
};

}  // namespace pleat::detail
