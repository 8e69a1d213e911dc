// Sizes are taken to be exponential, around a mean that is a weighted sum of earlier sizes.
// Multiplying each weight by the ratio of the two halves of the likelihood's gradient climbs to
// the best weights, and keeps them from going negative.

#include <cmath>
#include <numeric>

#include "estimate.hpp"
#include "numeric/format/miss_filter.hpp"
#include "numeric/search/fit.hpp"

namespace pleat::detail {
namespace {

/// A weight that went on shrinking would become subnormal, and slow.
constexpr float negligible = 1e-6F;

constexpr std::size_t max_terms = spread_filter::near_terms + max_miss_taps;

/// One step.
struct alignas(sizeof(float_lanes)) example {
  float_lanes terms[max_terms];
  float_lanes size;
  float_lanes counted;  ///< 0 for a fill, else 1.
};

/// Some misses from the first so many `steps`, in no order.
std::vector<std::uint32_t> sample_misses(const plane& samples, std::size_t steps) {
  const std::size_t total = std::min(steps, samples.steps()) * stripe_count;
  const std::size_t count = std::min<std::size_t>(total, 512);
  std::vector<std::uint32_t> misses;
  for (std::size_t index = 0; index < count; ++index) {
    const std::size_t at = scatter(index, count, total);
    if (samples.fill == fill_kind::none || samples.fills()[at] == 0) {
      misses.push_back(samples.misses()[at]);
    }
  }
  return misses;
}

std::uint32_t median_size(std::vector<std::uint32_t> misses, unsigned noise_bits) {
  if (misses.empty()) {
    return 0;
  }
  const auto middle = misses.begin() + std::ssize(misses) / 2;
  std::ranges::nth_element(misses, middle);
  return std::min(*middle >> noise_bits, miss_filter::max_size);
}

/// Without noise bits a huge miss is an escape, and pays for its length twice. With them a small
/// one pays for bits that are zeros.
unsigned choose_noise_bits(std::span<const std::uint32_t> misses) {
  std::array<int, spread_filter::max_noise_bits + 1> waste{};
  for (const std::uint32_t miss : misses) {
    const auto length = static_cast<int>(bit_length(miss));
    for (int noise = 0; noise < std::ssize(waste); ++noise) {
      waste[noise] += std::max(length - noise + 1 - int{spread_filter::size_bits}, 0) +
                      4 * std::max(noise - length, 0);
    }
  }
  return static_cast<unsigned>(std::ranges::min_element(waste) - waste.begin());
}

/// Reads misses as the coder will have left them, near enough.
class size_reader {
 public:
  size_reader(plane_stack planes, unsigned noise_bits) : planes_{planes}, noise_bits_{noise_bits} {}

  [[nodiscard]] PLEAT_INLINE float_lanes counted(auto cpu, std::ptrdiff_t step) const {
    word_lanes is_fill{};
    if (planes_[0]->fill != fill_kind::none) {
      load_flags(cpu, planes_[0]->fills(step), is_fill);
    }
    return as_floats(is_fill ^ 1);
  }

  [[nodiscard]] PLEAT_INLINE float_lanes at(auto cpu, std::size_t source, std::ptrdiff_t step,
                                            float_lanes usual) const {
    const word_lanes misses = load_lanes(planes_[source]->misses(step));
    if (source != 0) {
      return as_floats(misses);
    }
    const word_lanes sizes =
        unsigned_min(misses >> noise_bits_, in_all_lanes(miss_filter::max_size));
    return counted(cpu, step) > 0 ? as_floats(sizes) : usual;
  }

 private:
  plane_stack planes_;
  unsigned noise_bits_;
};

PLEAT_INLINE std::vector<example> gather(auto cpu, const size_reader& sizes, const plane& samples,
                                         std::span<const tap> stencil, std::size_t most_steps,
                                         float usual_size) {
  constexpr std::size_t run = 4;
  constexpr std::ptrdiff_t warm_up = std::ptrdiff_t{3} << spread_filter::slow_shift;
  const segment inner = samples.interior();
  const std::size_t origin = samples.first_row_end(inner.begin);
  const std::size_t count = std::min(inner.size(), most_steps) / run;
  std::vector<example> examples;
  examples.reserve(count * run);
  float_lanes last = float_lanes{} + usual_size;
  float_lanes quick = last;
  float_lanes slow = last;
  auto step = static_cast<std::ptrdiff_t>(origin);
  for (std::size_t index = 0; index < count; ++index) {
    const auto start =
        static_cast<std::ptrdiff_t>(inner.begin + scatter(index, count, inner.size() / run) * run);
    for (step = std::max(step, start - warm_up); step < start + std::ptrdiff_t{run}; ++step) {
      const float_lanes size = sizes.at(cpu, 0, step, slow);
      if (step >= start) {
        example next{{float_lanes{} + 1, quick, slow}, size, sizes.counted(cpu, step)};
        for (std::size_t term = spread_filter::near_terms; const tap& near : stencil) {
          if (near.exists_at(inner.begin - origin)) {
            next.terms[term] = sizes.at(cpu, near.source, step - near.lag, slow);
          }
          ++term;
        }
        examples.push_back(next);
      }
      quick += (last - quick) / float{1U << spread_filter::quick_shift};
      slow += (last - slow) / float{1U << spread_filter::slow_shift};
      last = size;
    }
  }
  return examples;
}

PLEAT_INLINE float lane_sum(float_lanes numbers) {
  const auto each = load_as<std::array<float, stripe_count>>(&numbers);
  return std::accumulate(each.begin(), each.end(), 0.0F);
}

PLEAT_INLINE void climb(std::span<const example> examples, std::span<float> weights,
                        float least_tap) {
  // Counting an outlier at its full size would let a few of them set the weights.
  const float_lanes most_surprise = float_lanes{} + 6;
  constexpr float least_size = 0.25F;
  example up{};
  example down{};
  for (const example& next : examples) {
    float_lanes mean = float_lanes{} + least_size;
    for (std::size_t term = 0; term < weights.size(); ++term) {
      mean += weights[term] * next.terms[term];
    }
    const float_lanes inverse = next.counted / mean;
    const float_lanes surprise = (next.size + least_size) * inverse;
    const float_lanes pull = inverse * (surprise < most_surprise ? surprise : most_surprise);
    for (std::size_t term = 0; term < weights.size(); ++term) {
      up.terms[term] += next.terms[term] * pull;
      down.terms[term] += next.terms[term] * inverse;
    }
  }
  for (std::size_t term = 0; term < weights.size(); ++term) {
    const float against = lane_sum(down.terms[term]);
    weights[term] *= against > 0 ? lane_sum(up.terms[term]) / against : 0;
    weights[term] = weights[term] < (term < spread_filter::near_terms ? negligible : least_tap)
                        ? 0
                        : weights[term];
  }
}

}  // namespace

spread_filter fit_spread(plane_stack planes, std::size_t most_steps, isa cpu) {
  constexpr unsigned rounds = 24;
  // A lighter tap is not worth the decoder's time. It goes while the rest can still make up for it.
  constexpr float least_tap_weight = 0.03F;
  const plane& samples = *planes[0];
  constexpr std::size_t first_steps = 32;
  const std::vector<std::uint32_t> misses = sample_misses(samples, samples.steps());
  spread_filter filter{.noise_bits = choose_noise_bits(misses)};
  filter.first_size = median_size(sample_misses(samples, first_steps), filter.noise_bits);
  filter.usual_size = median_size(misses, filter.noise_bits);
  const std::vector<tap> stencil = miss_stencil(samples.shape(), planes.size() - 1);
  std::vector<float> weights{0.1F, 0.25F, stencil.empty() ? 0.75F : 0.35F};
  weights.resize(weights.size() + stencil.size(), 0.4F / static_cast<float>(stencil.size() + 1));
  run_on(cpu, [&](auto tag) PLEAT_KERNEL {
    const std::vector<example> examples = gather(tag, {planes, filter.noise_bits}, samples, stencil,
                                                 most_steps, static_cast<float>(filter.usual_size));
    for (unsigned round = 0; round < rounds; ++round) {
      climb(examples, weights, round == rounds * 2 / 3 ? least_tap_weight : negligible);
    }
  });
  for (const float weight : weights) {
    const float scaled = std::nearbyint(weight * (1U << spread_filter::precision));
    filter.weights.push_back(
        static_cast<std::int32_t>(std::min<float>(scaled, spread_filter::max_weight)));
  }
  return filter;
}

}  // namespace pleat::detail
