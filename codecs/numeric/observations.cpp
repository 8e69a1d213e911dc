// The size of a coded sample grows with the logarithm of its miss, so quiet stretches count for as
// much as loud ones and outliers for little. Least squares comes close to that when each sample is
// weighted by the inverse square of the misses around it, under the best predictor so far.

#include "numeric/observations.hpp"

#include <cmath>
#include <numeric>

#include "estimate.hpp"

namespace pleat::detail {
namespace {

/// Rounding to integers makes any smaller miss as good as none.
constexpr double least_miss = 0.3;

PLEAT_INLINE double window_mean(const double* misses) {
  return std::accumulate(misses, misses + observations::window, 0.0) / observations::window;
}

}  // namespace

bool observations::gather(std::span<const tap> taps, std::size_t begin, std::size_t end,
                          std::size_t most_windows) {
  pick_windows(begin, end, most_windows);
  rows_ = starts_.size() * window;
  if (rows_ == 0) {
    return false;
  }
  table_.resize(rows_ * (taps.size() + 2));
  misses_.resize(rows_);
  origins_.assign(1, 0);
  std::fill_n(table_.begin(), rows_, 1);
  for (const auto [source, lag] : taps) {
    add_column(planes_[source]->values() - lag);
  }
  add_column(samples_.values());
  return true;
}

double observations::cost(const predictor& guess) {
  if (guess.median) {
    miss_by_median();
  } else {
    miss_by_weights(guess);
  }
  std::array<float, window> sums{};
  run_on(cpu_, [&](auto /*tag*/) PLEAT_KERNEL {
    for (std::size_t top = 0; top < rows_; top += window) {
      const double mean = window_mean(&misses_[top]);
      for (std::size_t lane = 0; lane < window; ++lane) {
        // Half by the sample's own miss and half by its window's, as the spread filter sees it.
        const double miss = std::max(misses_[top + lane], least_miss) + mean;
        sums[lane] += counted_[top + lane] * rough_log2(static_cast<float>(least_miss + miss));
      }
    }
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0) * thinning_;
}

least_squares observations::weigh() {
  constexpr double own_share = 0.7;
  weighted_.resize(table_.size());
  run_on(cpu_, [&](auto /*tag*/) PLEAT_KERNEL {
    // The weights take the place of the misses.
    for (std::size_t top = 0; top < rows_; top += window) {
      const double around = window_mean(&misses_[top]) + least_miss;
      for (std::size_t row = top; row < top + window; ++row) {
        misses_[row] = counted_[row] / (around + own_share * misses_[row]);
      }
    }
    for (std::size_t top = 0; top < table_.size(); top += rows_) {
      for (std::size_t row = 0; row < rows_; ++row) {
        weighted_[top + row] = table_[top + row] * misses_[row];
      }
    }
  });
  return {weighted_, origins_.size(), cpu_};
}

void observations::pick_windows(std::size_t begin, std::size_t end, std::size_t most_windows) {
  const std::size_t all = (end - begin) / window;
  const std::size_t count = std::min(all, most_windows);
  thinning_ = static_cast<double>(all) / static_cast<double>(std::max<std::size_t>(count, 1));
  starts_.clear();
  counted_.clear();
  for (std::size_t index = 0; index < count; ++index) {
    const std::size_t start = begin + scatter(index, count, all) * window;
    const std::span values{samples_.values() + start, window};
    const std::span fills{samples_.fills() + start, window};
    if (std::ranges::count(values, values[0]) < std::ssize(values) &&
        std::ranges::count(fills, 0) > 0) {
      starts_.push_back(start);
      for (const std::uint8_t fill : fills) {
        counted_.push_back(fill == 0 ? 1 : 0);
      }
    }
  }
}

void observations::add_column(const std::int32_t* values) {
  double* column = &table_[origins_.size() * rows_];
  const double origin = origins_.emplace_back(values[starts_[starts_.size() / 2]]);
  run_on(cpu_, [&](auto /*tag*/) PLEAT_KERNEL {
    for (const std::size_t start : starts_) {
      for (std::size_t lane = 0; lane < window; ++lane) {
        column[lane] = values[start + lane] - origin;
      }
      column += window;
    }
  });
}

void observations::miss_by_weights(const predictor& guess) {
  const double unit = 1.0 / (1U << guess.precision);
  run_on(cpu_, [&](auto /*tag*/) PLEAT_KERNEL {
    double constant = origins_.back() - static_cast<double>(guess.bias) * unit;
    std::copy_n(&table_[table_.size() - rows_], rows_, misses_.begin());
    for (std::size_t index = 0; index < guess.weights.size(); ++index) {
      const double weight = guess.weights[index] * unit;
      const double* const column = &table_[(index + 1) * rows_];
      constant -= weight * origins_[index + 1];
      for (std::size_t row = 0; row < rows_; ++row) {
        misses_[row] -= weight * column[row];
      }
    }
    for (std::size_t row = 0; row < rows_; ++row) {
      misses_[row] = std::abs(misses_[row] + constant) * counted_[row];
    }
  });
}

void observations::miss_by_median() {
  for (std::size_t row = 0; row < rows_; ++row) {
    const std::int32_t* const value = samples_.values() + starts_[row / window] + row % window;
    const std::int64_t guess = plane::median(value, samples_.above());
    misses_[row] = static_cast<double>(std::abs(*value - guess)) * counted_[row];
  }
}

}  // namespace pleat::detail
