#include "numeric/fit.hpp"

#include <cmath>
#include <numeric>

#include "numeric/observations.hpp"
#include "numeric/plane_coder.hpp"

namespace pleat::detail {
namespace {

constexpr std::size_t fit_window = observations::window;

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
  const std::size_t windows = std::min(limits.most_windows, samples.size() / fit_window / 8 + 16);
  if (!seen.gather(stencil, 0, samples.size(), windows)) {
    return {0};
  }
  seen.cost(predictor{.median = true});
  const double chance_gain_bits = 2.0 / static_cast<double>(windows * fit_window);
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
  model.spread = fit_spread(planes, limits.most_windows * fit_window, cpu);
  return model;
}

}  // namespace pleat::detail
