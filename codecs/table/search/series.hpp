#pragma once

/// Arithmetic on samples, for fitting predictors. Sums have a fixed order, so that every machine
/// makes the same choices.

#include <array>
#include <cmath>
#include <vector>

#include "estimate.hpp"

namespace pleat::detail::table {

using series = std::vector<double>;

/// A larger weight would not fit in a term.
inline constexpr double most_weight = 1e5;

/// What the misses would cost a coder that always knew their rough size, less a constant.
[[nodiscard]] inline float log_cost(const series& misses) {
  std::array<float, 8> sums{};
  for (std::size_t index = 0; index < misses.size(); ++index) {
    sums[index % sums.size()] += rough_log2(static_cast<float>(std::abs(misses[index])) + 0.5F);
  }
  return sums[0] + sums[1] + sums[2] + sums[3] + sums[4] + sums[5] + sums[6] + sums[7];
}

/// The value that one in `parts` of them lie below.
[[nodiscard]] inline double quantile(series values, std::ptrdiff_t parts) {
  const auto found = values.begin() + std::ssize(values) / parts;
  std::ranges::nth_element(values, found);
  return *found;
}

[[nodiscard]] inline double median(series values) {
  return quantile(std::move(values), 2);
}

[[nodiscard]] inline double dot(const series& a, const series& b) {
  std::array<double, 4> sums{};
  std::size_t index = 0;
  for (; index + sums.size() <= a.size(); index += sums.size()) {
    for (std::size_t lane = 0; lane < sums.size(); ++lane) {
      sums[lane] += a[index + lane] * b[index + lane];
    }
  }
  for (; index < a.size(); ++index) {
    sums[0] += a[index] * b[index];
  }
  return sums[0] + sums[1] + sums[2] + sums[3];
}

/// Takes `factor` times `part` from `whole`.
inline void subtract(series& whole, double factor, const series& part) {
  for (std::size_t index = 0; index < whole.size(); ++index) {
    whole[index] -= factor * part[index];
  }
}

/// The factor that brings `part` nearest to `whole`, however wild a few of their values are.
[[nodiscard]] inline double typical_ratio(const series& whole, const series& part) {
  constexpr std::size_t most = 95;
  constexpr double negligible = 1e-3;
  series ratios;
  ratios.reserve(most);
  const std::size_t step = part.size() / (2 * most) + 1;
  for (std::size_t index = 0; index < part.size() && ratios.size() < most; index += step) {
    if (std::abs(part[index]) > negligible) {
      ratios.push_back(whole[index] / part[index]);
    }
  }
  return ratios.empty() ? 0 : std::clamp(median(std::move(ratios)), -most_weight, most_weight);
}

}  // namespace pleat::detail::table
