#pragma once

/// Measures how much a field resembles itself at each distance, which shows the length of its rows.

#include <vector>

#include "cpu.hpp"
#include "numeric/format/layout.hpp"
#include "scratch.hpp"

namespace pleat::detail {

using step_view = std::span<const std::int16_t>;

/// The differences between neighbours, or in a smooth field the differences of those. Each is
/// squashed to its sign and its logarithm, so that no edge outvotes the rest.
[[nodiscard]] scratch<std::int16_t> squashed_steps(const column& words, isa cpu);

/// Measures, on windows spread over some steps, how much they resemble those a lag before.
///
/// Smooth data resemble themselves at many lags, and so does a sound. What marks a row is that it
/// stands out, so each lag is measured against the two that lie `aside` from it.
class correlator {
 public:
  static constexpr std::size_t window = 32;

  struct peak {
    std::size_t lag = 0;
    double height = 0;
  };

  /// The windows lie from `first` on, which is at least any lag asked about plus `aside`.
  correlator(step_view steps, std::size_t first, std::size_t aside, std::size_t most_windows,
             isa cpu);

  /// 1 for an exact repeat, about 0 for no likeness.
  [[nodiscard]] double height(std::size_t lag) const;

  /// The highest of the multiples of `stride` from `least` to `most`, if it is more than chance.
  [[nodiscard]] peak highest(std::size_t least, std::size_t most, std::size_t stride) const;

  /// What the best of many lags reaches by chance.
  [[nodiscard]] double chance() const;

  [[nodiscard]] bool is_flat() const { return starts_.empty(); }

 private:
  [[nodiscard]] std::int32_t products(std::size_t lag) const;

  step_view steps_;
  std::size_t aside_;
  isa cpu_;
  std::vector<std::size_t> starts_;
  double energy_;
};

}  // namespace pleat::detail
