#pragma once

/// Solves for a predictor's weights by least squares.

#include <span>
#include <vector>

#include "numeric/format/model.hpp"

namespace pleat::detail {

/// Weighted least squares by elimination on the sums of products of the columns. Column 0 is the
/// constant, the last column is the value to predict, and those between are the taps.
class least_squares {
 public:
  /// `sums` is a square of `columns` by `columns`, of which the upper half is set.
  least_squares(std::vector<double> sums, std::size_t columns);

  /// The taps worth having, the most useful first, after tap 0. Each lowers the cost of a sample by
  /// at least `least_gain_bits`. Call either this or `solve`, once.
  [[nodiscard]] std::vector<std::uint8_t> select(std::size_t most, double least_gain_bits);

  /// The predictor, over the first so many taps and at some precision, that costs the least for
  /// `samples` samples, its own size included. `origins` were subtracted from the columns.
  [[nodiscard]] predictor solve(double samples, std::span<const double> origins);

 private:
  [[nodiscard]] double& at(std::size_t row, std::size_t column) {
    return sums_[row * columns_ + column];
  }

  /// The share of the squared error that taking `column` would remove.
  [[nodiscard]] double gain(std::size_t column);
  void eliminate(std::size_t column, std::span<const std::size_t> others);
  [[nodiscard]] predictor round(std::size_t taps, unsigned precision,
                                std::span<const double> origins, double& added_error);

  std::size_t columns_;
  std::vector<double> sums_;
  double noise_;  ///< The error that rounding to integers leaves, however good the predictor.
};

}  // namespace pleat::detail
