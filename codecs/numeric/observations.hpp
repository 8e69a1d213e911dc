#pragma once

#include <vector>

#include "numeric/least_squares.hpp"

namespace pleat::detail {

/// Windows from a stretch of a plane, as columns of numbers: one for the constant, one for each
/// tap, and one for the value to predict.
class observations {
 public:
  static constexpr std::size_t window = 2 * chunk_size;

  observations(plane_stack planes, isa cpu) : planes_{planes}, samples_{*planes[0]}, cpu_{cpu} {}

  /// Returns false if there is nothing to learn from: fills and flat windows only.
  bool gather(std::span<const tap> taps, std::size_t begin, std::size_t end,
              std::size_t most_windows);

  /// The samples of the stretch that the windows stand for.
  [[nodiscard]] double sample_count() const { return static_cast<double>(rows_) * thinning_; }

  /// About how many bits `guess` would take for the whole stretch, less a constant.
  double cost(const predictor& guess);

  /// The problem in which each sample is weighted by its miss in the latest call to `cost`.
  [[nodiscard]] least_squares weigh();

  /// The solution to that problem.
  [[nodiscard]] predictor improve() { return weigh().solve(sample_count(), origins_); }

 private:
  void pick_windows(std::size_t begin, std::size_t end, std::size_t most_windows);
  void add_column(const std::int32_t* values);
  void miss_by_weights(const predictor& guess);
  void miss_by_median();

  plane_stack planes_;
  const plane& samples_;
  isa cpu_;
  std::vector<std::size_t> starts_;
  std::size_t rows_ = 0;
  double thinning_ = 1;          ///< The samples that each row stands for.
  std::vector<float> counted_;   ///< For each row: 0 for a fill, else 1.
  std::vector<double> origins_;  ///< Subtracted from each column, to keep its sums precise.
  std::vector<double> table_;
  std::vector<double> weighted_;
  std::vector<double> misses_;
};

}  // namespace pleat::detail
