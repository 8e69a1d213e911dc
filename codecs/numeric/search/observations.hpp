#pragma once

/// Takes samples of a plane with their neighbours, as the input for fitting a predictor.

#include <numbers>
#include <vector>

#include "numeric/format/lanes.hpp"
#include "numeric/search/least_squares.hpp"

namespace pleat::detail {

using stripe_costs = std::array<double, stripe_count>;

/// How near to the best a predictor is thought to be.
enum class trust : std::uint8_t { rough, close };

/// Windows from a segment of a plane, from which the predictors of its stripes are learnt.
class observations {
 public:
  static constexpr std::size_t window = 16;  ///< In steps.

  /// The taps are those of `model`, which has its range.
  observations(const plane_model& model, std::span<const tap> stencil, plane_stack planes,
               const segment& part, std::size_t most_windows, isa cpu);

  [[nodiscard]] std::size_t window_count() const { return starts_.size(); }

  /// The samples of a stripe that its windows stand for. Fills do not count.
  [[nodiscard]] double sample_count(std::size_t stripe) const { return counts_[stripe]; }
  [[nodiscard]] double sample_count() const;

  /// About how many bits each stripe would take over the whole segment, less a constant.
  stripe_costs cost(const stripe_predictors& guesses);

  /// By how much `cost` undersells a predictor that was fitted to these very windows.
  [[nodiscard]] double flattery_bits(const predictor& guess) const {
    return std::numbers::log2e * thinning_ * static_cast<double>(guess.weights.size());
  }

  /// Sets up the problems below, with each sample weighted by its miss in the latest `cost`.
  void weigh(trust latest);

  [[nodiscard]] least_squares problem(std::size_t first_stripe, std::size_t stripes) const;
  [[nodiscard]] predictor best_for(std::size_t stripe) const;
  [[nodiscard]] predictor best_for_all() const;

 private:
  /// A number for each sample of a window.
  struct alignas(sizeof(float_lanes)) window_numbers {
    float_lanes steps[window];
  };

  /// A column of the problem: `samples` less `base`, or if that is null less `origin`.
  struct source {
    const std::int32_t* samples;
    const std::int32_t* base;
    std::int32_t origin;
  };

  void sum_products(std::span<const source> columns, float own_share);

  const plane_model& model_;
  std::span<const tap> stencil_;
  plane_stack planes_;
  segment part_;
  isa cpu_;
  double thinning_ = 1;  ///< The samples that each one seen stands for.
  stripe_costs counts_{};
  std::vector<std::size_t> starts_;
  std::vector<window_numbers> counted_;  ///< 0 for a fill, else 1.
  std::vector<window_numbers> misses_;
  std::vector<double> origins_;     ///< Subtracted from each column, to keep its sums precise.
  std::vector<stripe_costs> sums_;  ///< Of the products of each two columns.
};

}  // namespace pleat::detail
