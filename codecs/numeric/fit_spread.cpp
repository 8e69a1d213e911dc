// Misses are taken to be exponential, around a mean that is a weighted sum of earlier misses.
// Multiplying each weight by the ratio of the two halves of the likelihood's gradient climbs to
// the best weights, and keeps them from going negative.

#include <cmath>
#include <numeric>

#include "estimate.hpp"
#include "numeric/filters.hpp"
#include "numeric/fit.hpp"

namespace pleat::detail {
namespace {

constexpr std::size_t max_terms = 24;
using terms = std::array<float, max_terms>;

struct example {
  terms before;
  float miss;
};

std::vector<example> gather(plane_stack planes, std::span<const tap> stencil, std::size_t most) {
  constexpr std::size_t run = chunk_size;
  constexpr std::size_t warm_up = std::size_t{3} << spread_filter::slow_shift;
  constexpr float mean_unit = 1.0F / (1U << recent_misses::mean_precision);
  const plane& samples = *planes[0];
  const std::int32_t* const misses = samples.misses();
  const std::size_t count = std::min(samples.size(), most) / run;
  std::vector<example> examples;
  recent_misses recent;
  std::size_t at = 0;
  for (std::size_t index = 0; index < count; ++index) {
    const std::size_t start = scatter(index, count, samples.size() / run) * run;
    const std::int32_t* const values = samples.values() + start;
    if (std::count(values - run, values + run, *values) == 2 * run) {
      continue;  // Likely to be coded as a flat chunk.
    }
    for (at = std::max(at + warm_up, start) - warm_up; at < start + run; recent.add(misses[at++])) {
      if (at < start || samples.fills()[at] != 0) {
        continue;
      }
      example next{{1, static_cast<float>(recent.quick) * mean_unit,
                    static_cast<float>(recent.slow) * mean_unit},
                   static_cast<float>(misses[at])};
      std::size_t term = spread_filter::near_terms;
      for (const auto [source, lag] : stencil) {
        next.before[term++] = static_cast<float>((planes[source]->misses() - lag)[at]);
      }
      examples.push_back(next);
    }
  }
  return examples;
}

PLEAT_INLINE void climb(std::span<const example> examples, terms& weights) {
  // Counting an outlier at its full size would let a few of them set the weights.
  constexpr float most_surprise = 6;
  terms up{};
  terms down{};
  for (const example& next : examples) {
    std::array<float, 8> sums{};
    for (std::size_t top = 0; top < max_terms; top += sums.size()) {
#pragma GCC unroll 1
      for (std::size_t lane = 0; lane < sums.size(); ++lane) {
        sums[lane] += weights[top + lane] * next.before[top + lane];
      }
    }
    const float inverse = 1 / std::accumulate(sums.begin(), sums.end(), 0.25F);
    const float surprise = std::min((next.miss + 0.25F) * inverse, most_surprise);
#pragma GCC unroll 3
    for (std::size_t term = 0; term < max_terms; ++term) {
      const float share = next.before[term] * inverse;
      up[term] += share * surprise;
      down[term] += share;
    }
  }
  for (std::size_t term = 0; term < max_terms; ++term) {
    const float ratio = down[term] > 0 ? up[term] / down[term] : 0;
    weights[term] *= ratio;
  }
}

}  // namespace

spread_filter fit_spread(plane_stack planes, std::size_t most_samples, isa cpu) {
  constexpr unsigned rounds = 24;
  const std::vector<tap> stencil = miss_stencil(planes[0]->shape(), planes.size() - 1);
  const std::vector<example> examples = gather(planes, stencil, most_samples);
  terms weights{0.1F, 0.25F, stencil.empty() ? 0.75F : 0.35F};
  std::fill_n(&weights[spread_filter::near_terms], stencil.size(),
              0.4F / static_cast<float>(stencil.size() + 1));
  run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL {
    for (unsigned round = 0; round < rounds; ++round) {
      climb(examples, weights);
    }
  });
  spread_filter filter;
  for (const float weight : std::span{weights}.first(spread_filter::near_terms + stencil.size())) {
    const float scaled = std::nearbyint(weight * (1U << spread_filter::precision));
    filter.weights.push_back(
        static_cast<std::int32_t>(std::min<float>(scaled, spread_filter::max_weight)));
  }
  return filter;
}

}  // namespace pleat::detail
