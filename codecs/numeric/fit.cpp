// The size of a coded sample grows with the logarithm of its miss, so quiet stretches count for as
// much as loud ones and outliers for little. Least squares comes close to that when each sample is
// weighted by the inverse square of the misses around it, under the best predictor so far.

#include "numeric/fit.hpp"

#include <cmath>
#include <numeric>

#include "estimate.hpp"
#include "numeric/least_squares.hpp"
#include "numeric/plane_coder.hpp"

namespace pleat::detail {
namespace {

/// Samples are taken in windows of this many.
constexpr std::size_t window = 2 * chunk_size;

struct budget {
  std::size_t most_taps;
  double least_gain_bits;    ///< What a tap must save on each sample of a grid.
  unsigned signal_bits;      ///< log2 of the length of a segment, without rows
  unsigned grid_bits;        ///< and with them.
  std::size_t most_windows;  ///< For each fit, but
  std::size_t grid_windows;  ///< this many for a segment of a grid.
};

budget budget_for(care effort) {
  switch (effort) {
    case care::trial:
      return {10, 0.01, 16, 16, 32, 32};
    case care::usual:
      return {24, 0.005, 12, 15, 128, 64};
    default:
      return {48, 0.001, 12, 14, 1024, 256};
  }
}

/// Windows from a stretch of a plane, as a column of numbers for the constant, for each tap and for
/// the value to predict.
class observations {
 public:
  observations(plane_stack planes, isa cpu) : planes_{planes}, samples_{*planes[0]}, cpu_{cpu} {}

  /// Returns false if there is nothing to learn from: fills and flat windows only.
  bool gather(std::span<const tap> taps, std::size_t begin, std::size_t end,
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

  /// About how many bits `guess` would take for the whole stretch, less a constant. It becomes the
  /// predictor that `weigh` goes by.
  double cost(const predictor& guess) {
    if (guess.median) {
      miss_by_median();
    } else {
      miss_by_weights(guess);
    }
    std::array<float, window> sums{};
    run_on(cpu_, [&](auto /*tag*/) PLEAT_KERNEL {
      for (std::size_t top = 0; top < rows_; top += window) {
        const double mean = mean_miss(top);
        for (std::size_t lane = 0; lane < window; ++lane) {
          // Half by the sample's own miss and half by its window's, as the spread filter sees it.
          const double miss = std::max(misses_[top + lane], 0.3);
          sums[lane] += counted_[top + lane] * rough_log2(static_cast<float>(0.2 + miss + mean));
        }
      }
    });
    return std::accumulate(sums.begin(), sums.end(), 0.0) * thinning_;
  }

  [[nodiscard]] least_squares weigh() {
    weighted_.resize(table_.size());
    run_on(cpu_, [&](auto /*tag*/) PLEAT_KERNEL {
      for (std::size_t top = 0; top < rows_; top += window) {
        const double mean = mean_miss(top) + 0.3;
        for (std::size_t row = top; row < top + window; ++row) {
          misses_[row] = counted_[row] / (mean + 0.7 * misses_[row]);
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

  /// The samples of the stretch that the windows stand for.
  [[nodiscard]] double sample_count() const { return static_cast<double>(rows_) * thinning_; }

  [[nodiscard]] predictor improve() { return weigh().solve(sample_count(), origins_); }

 private:
  void pick_windows(std::size_t begin, std::size_t end, std::size_t most_windows) {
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

  /// A column is taken from an origin among its values, to keep the precision of its sums.
  void add_column(const std::int32_t* values) {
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

  void miss_by_weights(const predictor& guess) {
    const double unit = 1.0 / (1U << guess.precision);
    double constant = origins_.back() - static_cast<double>(guess.bias) * unit;
    run_on(cpu_, [&](auto /*tag*/) PLEAT_KERNEL {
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

  void miss_by_median() {
    for (std::size_t row = 0; row < rows_; ++row) {
      const std::int32_t* const value = samples_.values() + starts_[row / window] + row % window;
      const std::int64_t guess = plane::median(value, samples_.above());
      misses_[row] = static_cast<double>(std::abs(*value - guess)) * counted_[row];
    }
  }

  [[nodiscard]] PLEAT_INLINE double mean_miss(std::size_t top) const {
    return std::accumulate(&misses_[top], &misses_[top] + window, 0.0) / window;
  }

  plane_stack planes_;
  const plane& samples_;
  isa cpu_;
  std::vector<std::size_t> starts_;
  std::size_t rows_ = 0;
  double thinning_ = 1;  ///< The samples that each row stands for.
  std::vector<float> counted_;
  std::vector<double> origins_;
  std::vector<double> table_;
  std::vector<double> weighted_;
  std::vector<double> misses_;
};

predictor plain_difference() {
  return {.weights = {1}};
}

/// A signal takes its stencil in order. A grid has too many neighbours, so it takes the best.
std::vector<std::uint8_t> choose_taps(observations& seen, std::span<const tap> stencil,
                                      const plane& samples, const budget& limits) {
  if (samples.shape().row == 0) {
    std::vector<std::uint8_t> taps(std::min(stencil.size(), limits.most_taps));
    std::iota(taps.begin(), taps.end(), 0);
    return taps;
  }
  const std::size_t windows = std::min(limits.most_windows, samples.size() / window / 8 + 16);
  if (!seen.gather(stencil, 0, samples.size(), windows)) {
    return {0};
  }
  seen.cost(predictor{.median = true});
  const double chance_gain_bits = 2.0 / static_cast<double>(windows * window);
  return seen.weigh().select(limits.most_taps, limits.least_gain_bits + chance_gain_bits);
}

predictor choose_predictor(observations& seen, const predictor& last, bool is_first, bool is_grid) {
  predictor best = last;
  double best_bits = HUGE_VAL;
  const auto consider = [&](const predictor& guess) {
    const double bits = seen.cost(guess) + (guess == last ? 0 : guess.size_bits());
    if (bits < best_bits) {
      best_bits = bits;
      best = guess;
    }
  };
  consider(plain_difference());
  if (is_grid) {
    consider(predictor{.median = true});
  }
  if (is_first) {
    consider(seen.improve());
  } else {
    consider(last);
  }
  consider(seen.improve());
  return best;
}

}  // namespace

bool rows_help(plane_stack planes, care effort, isa cpu) {
  constexpr std::size_t taps_to_try = 16;
  constexpr double least_gain_bits = 0.03;
  const plane& samples = *planes[0];
  observations seen{planes, cpu};
  const auto cost_with = [&](std::span<const tap> stencil) {
    if (!seen.gather(stencil.first(taps_to_try), 0, samples.size(),
                     budget_for(effort).most_windows)) {
      return 0.0;
    }
    seen.cost(plain_difference());
    seen.cost(seen.improve());
    return seen.cost(seen.improve()) / seen.sample_count();
  };
  std::vector<tap> grid = value_stencil(samples.shape(), 0);
  if (samples.shape().slice != 0) {
    grid[taps_to_try - 1] = {0, static_cast<std::ptrdiff_t>(samples.shape().slice)};
  }
  return cost_with(grid) + least_gain_bits < cost_with(value_stencil({}, 0));
}

plane_model fit_model(plane_stack planes, care effort, isa cpu) {
  const plane& samples = *planes[0];
  const budget limits = budget_for(effort);
  const bool is_grid = samples.shape().row != 0;
  plane_model model{.least = INT32_MAX, .most = INT32_MIN};
  run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL {
    for (const std::int32_t value : std::span{samples.values(), samples.size()}) {
      model.least = std::min(model.least, value);
      model.most = std::max(model.most, value);
    }
  });

  observations seen{planes, cpu};
  const std::vector<tap> stencil = value_stencil(samples.shape(), planes.size() - 1);
  model.taps = choose_taps(seen, stencil, samples, limits);
  std::vector<tap> taps;
  for (const std::uint8_t place : model.taps) {
    taps.push_back(stencil[place]);
  }
  model.segment_bits = is_grid ? limits.grid_bits : limits.signal_bits;
  const std::size_t length = std::size_t{1} << model.segment_bits;
  const std::size_t windows = is_grid ? limits.grid_windows : limits.most_windows;
  predictor guess = plain_difference();
  for (std::size_t begin = 0; begin < samples.size(); begin += length) {
    if (seen.gather(taps, begin, std::min(begin + length, samples.size()), windows)) {
      guess = choose_predictor(seen, guess, begin == 0, is_grid);
    }
    model.segments.push_back(guess);
  }

  model.spread.weights.resize(spread_filter::near_terms +
                              miss_stencil(samples.shape(), planes.size() - 1).size());
  rehearse_plane(model, planes, cpu);
  model.spread = fit_spread(planes, limits.most_windows * window, cpu);
  return model;
}

}  // namespace pleat::detail
