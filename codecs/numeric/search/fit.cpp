#include "numeric/search/fit.hpp"

#include <cmath>
#include <numeric>

#include "numeric/format/plane_coder.hpp"
#include "numeric/search/observations.hpp"

namespace pleat::detail {
namespace {

/// Windows are counted for each stripe.
struct budget {
  std::size_t most_taps;
  double least_gain_bits;     ///< What a tap must save on each sample of a grid.
  unsigned signal_bits;       ///< log2 of the steps in a segment, without rows
  unsigned grid_bits;         ///< and with them.
  std::size_t most_windows;   ///< For a segment.
  std::size_t plane_windows;  ///< For what is decided once for the plane.
};

budget budget_for(care effort) {
  switch (effort) {
    case care::trial:
      return {10, 0.01, 16, 16, 4, 4};
    case care::usual:
      return {24, 0.003, 12, 14, 64, 32};
    default:
      return {48, 0.001, 12, 14, 256, 128};
  }
}

stripe_predictors for_all(const predictor& guess) {
  stripe_predictors all;
  all.fill(guess);
  return all;
}

double total(const stripe_costs& bits) {
  return std::accumulate(bits.begin(), bits.end(), 0.0);
}

std::vector<std::uint8_t> first_taps(std::size_t count) {
  std::vector<std::uint8_t> taps(count);
  std::iota(taps.begin(), taps.end(), 0);
  return taps;
}

/// A model with nothing but the plane's range.
plane_model bare_model(const plane& samples, isa cpu) {
  plane_model model;
  run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL {
    std::int32_t least = INT32_MAX;
    std::int32_t most = INT32_MIN;
    for (const std::int32_t value : std::span{samples.values(), samples.steps() * stripe_count}) {
      least = std::min(least, value);
      most = std::max(most, value);
    }
    model.least = least;
    model.most = most;
  });
  return model;
}

/// A signal takes its stencil in order. A grid has too many neighbours, so it takes the best.
void choose_taps(plane_model& model, std::span<const tap> stencil, plane_stack planes,
                 const budget& limits, isa cpu) {
  const plane& samples = *planes[0];
  if (samples.shape().row == 0) {
    model.taps = first_taps(std::min(stencil.size(), limits.most_taps));
    return;
  }
  model.taps = first_taps(stencil.size());
  const segment inner = samples.interior();
  const std::size_t windows =
      std::min(limits.plane_windows, inner.size() / observations::window / 8 + 2);
  observations seen{model, stencil, planes, inner, windows, cpu};
  if (seen.sample_count() == 0) {
    model.taps = {0};
    return;
  }
  seen.cost(for_all({.median = true}));
  seen.weigh(trust::rough);
  seen.cost(for_all(seen.best_for_all()));
  seen.weigh(trust::close);
  const double chance_gain_bits =
      2.0 / static_cast<double>(windows * observations::window * stripe_count);
  model.taps = seen.problem(0, stripe_count)
                   .select(limits.most_taps, limits.least_gain_bits + chance_gain_bits);
}

/// Keeps the cheapest predictor of each stripe, counting what it takes to store.
class predictor_contest {
 public:
  predictor_contest(observations& seen, const stripe_predictors& last)
      : seen_{seen}, last_{last}, best_{last} {
    bits_.fill(HUGE_VAL);
  }

  void enter(const stripe_predictors& guesses, double share_of_toll = 1) {
    const stripe_costs bits = seen_.cost(guesses);
    for (std::size_t stripe = 0; stripe < stripe_count; ++stripe) {
      const predictor& guess = guesses[stripe];
      const double toll = guess.size_bits() + seen_.flattery_bits(guess);
      const double all = bits[stripe] + (guess == last_[stripe] ? 0 : share_of_toll * toll);
      if (all < bits_[stripe] && seen_.sample_count(stripe) > 0) {
        bits_[stripe] = all;
        best_[stripe] = guess;
      }
    }
  }

  void enter_for_all(const predictor& guess) { enter(for_all(guess), 1.0 / stripe_count); }

  [[nodiscard]] const stripe_predictors& best() const { return best_; }

 private:
  observations& seen_;
  const stripe_predictors& last_;
  stripe_predictors best_;
  stripe_costs bits_;
};

stripe_predictors choose_predictors(observations& seen, const segment& part,
                                    const stripe_predictors& last, bool is_grid) {
  // From fewer, a stripe cannot learn a predictor of its own.
  constexpr std::size_t least_own_windows = 32;
  predictor_contest contest{seen, last};
  contest.enter_for_all({});
  if (is_grid) {
    contest.enter_for_all({.median = true});
  }
  contest.enter(last);
  // Early on, the last predictors were made with little to go on, and give poor weights.
  const bool is_early = part.begin < part.size();
  seen.weigh(is_early ? trust::rough : trust::close);
  if (is_early || is_grid || seen.window_count() < least_own_windows) {
    contest.enter_for_all(seen.best_for_all());
  }
  if (is_early) {
    seen.weigh(trust::close);
    contest.enter_for_all(seen.best_for_all());
  }
  if (seen.window_count() >= least_own_windows) {
    stripe_predictors own;
    for (std::size_t stripe = 0; stripe < stripe_count; ++stripe) {
      own[stripe] = seen.sample_count(stripe) > 0 ? seen.best_for(stripe) : last[stripe];
    }
    contest.enter(own);
  }
  return contest.best();
}

}  // namespace

bool rows_help(plane_stack planes, care effort, isa cpu) {
  const std::size_t most_taps = effort == care::trial ? 12 : 24;
  const plane& samples = *planes[0];
  // A longer past takes in a short row anyway.
  const double least_gain_bits = samples.shape().row < most_taps ? 0.15 : 0.03;
  const segment inner = samples.interior();
  plane_model model = bare_model(samples, cpu);
  const auto cost_with = [&](const geometry& shape) {
    const std::vector<tap> stencil = value_stencil(shape, 0);
    model.taps = first_taps(std::min(stencil.size(), most_taps));
    observations seen{model, stencil, planes, inner, budget_for(effort).plane_windows, cpu};
    double bits = total(seen.cost(for_all({.median = shape.row != 0})));
    for (unsigned round = 0; round < 2 && seen.sample_count() > 0; ++round) {
      seen.weigh(round == 0 ? trust::rough : trust::close);
      bits = std::min(bits, total(seen.cost(for_all(seen.best_for_all()))));
    }
    return bits / std::max(seen.sample_count(), 1.0);
  };
  return cost_with(samples.shape()) + least_gain_bits < cost_with({});
}

plane_model fit_model(plane_stack planes, care effort, isa cpu) {
  const plane& samples = *planes[0];
  const budget limits = budget_for(effort);
  const bool is_grid = samples.shape().row != 0;
  const std::vector<tap> stencil = value_stencil(samples.shape(), planes.size() - 1);
  plane_model model = bare_model(samples, cpu);
  choose_taps(model, stencil, planes, limits, cpu);
  model.segment_bits = is_grid ? limits.grid_bits : limits.signal_bits;
  stripe_predictors guesses;
  for (const segment& part : model.segments_of(samples)) {
    observations seen{model, stencil, planes, part, limits.most_windows, cpu};
    if (seen.sample_count() > 0) {
      guesses = choose_predictors(seen, part, guesses, is_grid);
    }
    model.predictors.push_back(guesses);
  }
  // The first segment is too short to learn from. A trend, at least, will hold there too.
  if (model.predictors.size() > 1) {
    model.predictors[0] = model.predictors[1];
  }
  find_misses(model, planes, cpu);
  model.spread = fit_spread(planes, limits.plane_windows * observations::window, cpu);
  return model;
}

}  // namespace pleat::detail
