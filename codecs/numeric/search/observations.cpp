// The size of a coded sample grows with the logarithm of its miss, so quiet stretches count for as
// much as loud ones and outliers for little. Least squares comes close to that when each sample is
// weighted by the inverse square of the misses around it, under the best predictor so far.

#include "numeric/search/observations.hpp"

#include <cmath>
#include <numeric>

#include "estimate.hpp"
#include "numeric/format/value_filter.hpp"

namespace pleat::detail {
namespace {

/// Rounding to integers makes any smaller miss as good as none.
constexpr float least_miss = 0.3F;

/// Products are summed for this many columns by this many at a time, which fills the registers.
constexpr std::size_t tile_columns = 3;

PLEAT_INLINE float_lanes window_mean(const float_lanes* misses) {
  float_lanes sum{};
  for (std::size_t step = 0; step < observations::window; ++step) {
    sum += misses[step];
  }
  return sum / float{observations::window};
}

/// Half of a step. Floats would be too coarse for a smooth sound.
struct alignas(sizeof(word_lanes)) doubles {
  static constexpr std::size_t width = stripe_count / 2;
  using words = std::uint32_t __attribute__((vector_size(width * sizeof(std::uint32_t))));
  using integers = std::int32_t __attribute__((vector_size(sizeof(words))));
  using vector = double __attribute__((vector_size(width * sizeof(double))));

  vector all;
};

PLEAT_INLINE doubles::vector half_of(const float_lanes& numbers, std::size_t first) {
  using floats = float __attribute__((vector_size(doubles::width * sizeof(float))));
  return __builtin_convertvector(load_as<floats>(reinterpret_cast<const float*>(&numbers) + first),
                                 doubles::vector);
}

/// Adds the products of `tile_columns` columns from `left` on with as many from `right` on.
PLEAT_INLINE void add_tile(const doubles* left, const doubles* right, doubles* sums,
                           std::size_t columns) {
  doubles::vector products[tile_columns][tile_columns]{};
#pragma GCC unroll 1
  for (std::size_t step = 0; step < observations::window; ++step) {
    for (std::size_t a = 0; a < tile_columns; ++a) {
      for (std::size_t b = 0; b < tile_columns; ++b) {
        products[a][b] +=
            left[a * observations::window + step].all * right[b * observations::window + step].all;
      }
    }
  }
  for (std::size_t a = 0; a < tile_columns; ++a) {
    for (std::size_t b = 0; b < tile_columns; ++b) {
      sums[a * columns + b].all += products[a][b];
    }
  }
}

}  // namespace

observations::observations(const plane_model& model, std::span<const tap> stencil,
                           plane_stack planes, const segment& part, std::size_t most_windows,
                           isa cpu)
    : model_{model}, stencil_{stencil}, planes_{planes}, part_{part}, cpu_{cpu} {
  const plane& samples = *planes[0];
  const std::size_t all = part.size() / window;
  const std::size_t count = std::min(all, most_windows);
  thinning_ = static_cast<double>(all) / static_cast<double>(std::max<std::size_t>(count, 1));
  counted_.resize(count);
  misses_.resize(count);
  run_on(cpu, [&](auto tag) PLEAT_KERNEL {
    float_lanes counts{};
    for (std::size_t index = 0; index < count; ++index) {
      const std::size_t start = part.end - (all - scatter(index, count, all)) * window;
      for (std::size_t step = 0; step < window; ++step) {
        word_lanes is_fill{};
        if (samples.fill != fill_kind::none) {
          load_flags(tag, samples.fills() + (start + step) * stripe_count, is_fill);
        }
        counted_[index].steps[step] = as_floats(is_fill ^ 1);
        counts += counted_[index].steps[step];
      }
      starts_.push_back(start);
    }
    for (std::size_t lane = 0; lane < stripe_count; ++lane) {
      counts_[lane] = counts[lane] * thinning_;
    }
  });
}

double observations::sample_count() const {
  return std::accumulate(counts_.begin(), counts_.end(), 0.0);
}

stripe_costs observations::cost(const stripe_predictors& guesses) {
  const value_filter filter{model_, guesses, stencil_, planes_, part_};
  std::array<float, stripe_count> sums{};
  run_on(cpu_, [&](auto tag) PLEAT_KERNEL {
    for (std::size_t index = 0; index < starts_.size(); ++index) {
      const float_lanes* const counted = counted_[index].steps;
      float_lanes* const misses = misses_[index].steps;
      for (std::size_t step = 0; step < window; ++step) {
        const std::size_t at = starts_[index] + step;
        const word_lanes miss =
            filter.predict(tag, at).miss_of(load_lanes(planes_[0]->values() + at * stripe_count));
        misses[step] = as_floats(unsigned_min(miss, in_all_lanes(INT32_MAX))) * counted[step] / 2;
      }
      // By the sample's own miss and partly by its window's, as the spread filter sees it.
      // Multiplying four spares three logarithms.
      const float_lanes around = window_mean(misses) / 3 + 2 * least_miss;
      for (std::size_t top = 0; top < window; top += 4) {
        float_lanes product = float_lanes{} + 1;
        for (std::size_t step = top; step < top + 4; ++step) {
          product *= counted[step] > 0 ? misses[step] + around : float_lanes{} + 1;
        }
        const auto products = load_as<std::array<float, stripe_count>>(&product);
#pragma GCC unroll 1
        for (std::size_t lane = 0; lane < stripe_count; ++lane) {
          sums[lane] += rough_log2(products[lane]);
        }
      }
    }
  });
  stripe_costs bits;
  std::ranges::transform(sums, bits.begin(), [&](float sum) { return sum * thinning_; });
  return bits;
}

void observations::weigh(trust latest) {
  const plane& samples = *planes_[0];
  const std::int32_t* const before = samples.values(-1);
  const std::size_t middle = starts_[starts_.size() / 2] * stripe_count + stripe_count / 2;
  std::vector<source> columns;
  for (const std::uint8_t place : model_.taps) {
    const tap next = stencil_[place];
    if (!next.exists_at(part_.begin)) {
      columns.push_back({before, before, 0});
      continue;
    }
    const std::int32_t* const values = planes_[next.source]->values(-next.lag);
    const bool is_difference = next.source == 0 && next.lag != 1;
    columns.push_back(
        {values, is_difference ? before : nullptr, is_difference ? 0 : values[middle]});
  }
  columns.push_back({samples.values(), before, 0});
  origins_.assign(1, 0);
  for (const source& column : columns) {
    origins_.push_back(column.origin);
  }
  // A sample's own miss discounts outliers, but also holds the solution near the predictor.
  sum_products(columns, latest == trust::close ? 0.3F : 0);
}

void observations::sum_products(std::span<const source> columns, float own_share) {
  constexpr std::size_t width = doubles::width;
  const std::size_t count = origins_.size();
  // A sample that was met exactly amid wild neighbours must not forbid the use of them.
  const double least_share = 1.0 / 64 / static_cast<double>(count);
  const std::size_t padded = (count + tile_columns - 1) / tile_columns * tile_columns;
  std::vector<doubles> table(padded * window);
  std::vector<doubles> sums;
  sums_.resize(count * count);
  for (std::size_t first = 0; first < stripe_count; first += width) {
    sums.assign(padded * padded, doubles{});
    run_on(cpu_, [&](auto /*tag*/) PLEAT_KERNEL {
      using vector = doubles::vector;
      using integers = doubles::integers;
      using words = doubles::words;
      for (std::size_t index = 0; index < starts_.size(); ++index) {
        std::array<doubles, window> swings{};
        doubles* cell = &table[window];
        for (const auto [samples, base, origin] : columns) {
          for (std::size_t step = 0; step < window; ++step, ++cell) {
            const std::size_t at = (starts_[index] + step) * stripe_count + first;
            const words less = base != nullptr ? load_as<words>(base + at)
                                               : words{} + static_cast<std::uint32_t>(origin);
            const auto difference = reinterpret_cast<integers>(load_as<words>(samples + at) - less);
            cell->all = __builtin_convertvector(difference, vector);
            if (base != nullptr) {
              swings[step].all += cell->all < 0 ? -cell->all : cell->all;
            }
          }
        }
        const float_lanes around = window_mean(misses_[index].steps) + least_miss;
        for (std::size_t step = 0; step < window; ++step) {
          const float_lanes misses = around + own_share * misses_[index].steps[step];
          const vector weights = half_of(counted_[index].steps[step], first) /
                                 (half_of(misses, first) + swings[step].all * least_share);
          table[step].all = weights;
          for (std::size_t column = 1; column < count; ++column) {
            table[column * window + step].all *= weights;
          }
        }
        for (std::size_t a = 0; a < padded; a += tile_columns) {
          for (std::size_t b = a; b < padded; b += tile_columns) {
            add_tile(&table[a * window], &table[b * window], &sums[a * padded + b], padded);
          }
        }
      }
    });
    for (std::size_t a = 0; a < count; ++a) {
      for (std::size_t b = a; b < count; ++b) {
        for (std::size_t lane = 0; lane < width; ++lane) {
          sums_[a * count + b][first + lane] = sums[a * padded + b].all[lane];
        }
      }
    }
  }
}

least_squares observations::problem(std::size_t first_stripe, std::size_t stripes) const {
  std::vector<double> sums(sums_.size());
  std::ranges::transform(sums_, sums.begin(), [&](const stripe_costs& each) {
    return std::accumulate(&each[first_stripe], &each[first_stripe] + stripes, 0.0);
  });
  return {std::move(sums), origins_.size()};
}

predictor observations::best_for(std::size_t stripe) const {
  return problem(stripe, 1).solve(sample_count(stripe), origins_);
}

predictor observations::best_for_all() const {
  return problem(0, stripe_count).solve(sample_count(), origins_);
}

}  // namespace pleat::detail
