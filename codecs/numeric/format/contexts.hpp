#pragma once

/// Which odds each miss is coded with, and what is learnt from it. The encoder and the decoder
/// share this, so that they cannot disagree.

#include "numeric/format/miss_filter.hpp"
#include "numeric/format/scales.hpp"

namespace pleat::detail {

using stripe_numbers = std::array<std::uint32_t, stripe_count>;

/// A context is a scale and, with `has_fill`, which of four neighbours are fills.
template <bool has_fill>
class miss_contexts {
 public:
  PLEAT_INLINE miss_contexts(const spread_filter& spread, plane_stack planes)
      : filter_{spread, planes}, planes_{planes} {
    constexpr unsigned copies = has_fill ? 1U << fill_neighbours : 1;
    odds_.reserve(copies * scale_count);
    for (unsigned copy = 0; copy < copies; ++copy) {
      odds_.insert(odds_.end(), scale_priors.begin(), scale_priors.end());
    }
  }

  PLEAT_INLINE void enter(const segment& part) {
    filter_.enter(part);
    const plane& samples = *planes_[0];
    const std::ptrdiff_t above = std::max<std::ptrdiff_t>(samples.above(part.begin), 3);
    const tap behind{0, static_cast<std::ptrdiff_t>(samples.shape().slice)};
    const bool has_behind = behind.lag != 0 && behind.exists_at(part.begin);
    const bool follows = planes_.size() > 1 && planes_[1]->fill != fill_kind::none;
    fills_ = {samples.fills(-above), samples.fills(1 - above),
              follows ? planes_[1]->fills() : samples.fills(has_behind ? -behind.lag : -above - 1)};
  }

  /// Returns the scales, and sets `contexts`.
  PLEAT_INLINE word_lanes choose(auto cpu, std::size_t step, stripe_numbers& contexts) {
    const word_lanes scales = scales_of(cpu, filter_.expect(step));
    word_lanes index = scales;
    if constexpr (has_fill) {
      std::array<std::uint8_t, stripe_count> patterns;
      const auto eight = [&](const std::uint8_t* fills) PLEAT_KERNEL {
        return load_as<std::uint64_t>(fills + step * stripe_count);
      };
      const std::uint64_t all = eight(fills_[0]) | eight(fills_[1]) << 1 | eight(fills_[2]) << 2;
      std::memcpy(patterns.data(), &all, sizeof all);
      word_lanes pattern;
      load_flags(cpu, patterns.data(), pattern);
      index += pattern * (2 * scale_count) + (was_fill_ & scale_count);
    }
    store_lanes(contexts.data(), index * std::uint32_t{sizeof(token_odds)});
    return scales;
  }

  /// A context is an offset in bytes, which spares each stripe a multiplication.
  [[nodiscard]] PLEAT_INLINE token_odds& odds(std::uint32_t context) {
    return *reinterpret_cast<token_odds*>(reinterpret_cast<std::uint8_t*>(odds_.data()) + context);
  }

  PLEAT_INLINE void learn(std::size_t step, const stripe_numbers& contexts,
                          const stripe_numbers& tokens, word_lanes meanings, word_lanes is_fill) {
    const auto count = [&](std::size_t lane)
                           PLEAT_KERNEL { odds(contexts[lane]).count(tokens[lane]); };
    if (step < eager_steps) {
      for (std::size_t lane = 0; lane < stripe_count; ++lane) {
        count(lane);
      }
    } else {
      count(step % stripe_count);
    }
    word_lanes sizes =
        unsigned_min(meaning::rough_sizes(meanings), in_all_lanes(miss_filter::max_size));
    if constexpr (has_fill) {
      sizes = filter_.fill_in(sizes, is_fill);
      was_fill_ = is_fill;
    }
    filter_.add(step, sizes);
  }

 private:
  static constexpr unsigned fill_neighbours = 4;
  /// After so many steps the odds have little left to learn, and the stripes take turns to count.
  static constexpr std::size_t eager_steps = 8192;

  miss_filter filter_;
  alignas(sizeof(word_lanes)) word_lanes was_fill_{};
  plane_stack planes_;
  std::array<const std::uint8_t*, fill_neighbours - 1> fills_{};  ///< Moved back by their lags.
  std::vector<token_odds> odds_;
};

}  // namespace pleat::detail
