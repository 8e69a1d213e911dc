// Works on steps, the differences between neighbours, which are squashed to their sign and their
// logarithm so that no edge outvotes the rest. Every lag is tried on a few windows, and the best
// of them again on many.

#include "numeric/find_geometry.hpp"

#include <cmath>
#include <numeric>

#include "entropy/distribution.hpp"
#include "estimate.hpp"

namespace pleat::detail {
namespace {

constexpr std::size_t max_row = std::size_t{1} << 15;
constexpr std::size_t max_rows_in_slice = 2048;
constexpr std::size_t window = 32;
constexpr std::size_t few_windows = 48;
constexpr std::size_t many_windows = 512;
constexpr std::size_t finalists = 48;

using steps = std::vector<std::int16_t>;

struct peak {
  std::size_t lag = 0;
  double correlation = 0;
};

class correlator {
 public:
  correlator(const steps& series, std::size_t max_lag, isa cpu) : series_{series}, cpu_{cpu} {
    const std::size_t all = (series.size() - max_lag) / window;
    const std::size_t count = std::min(all, 2 * many_windows);
    for (std::size_t index = 0; index < count; ++index) {
      const std::size_t start = max_lag + scatter(index, count, all) * window;
      if (std::count(&series[start], &series[start] + window, 0) < std::ptrdiff_t{window} - 2) {
        many_.push_back(start);
      }
    }
    const std::size_t few = std::min(many_.size(), few_windows);
    for (std::size_t index = 0; index < few; ++index) {
      few_.push_back(many_[scatter(index, few, many_.size())]);
    }
    energy_ = 1 + static_cast<double>(products(many_, 0));
  }

  [[nodiscard]] double at(std::size_t lag) const {
    return static_cast<double>(products(many_, lag)) / energy_;
  }

  /// The best of the lags from `first` to `last` that are multiples of `step` apart.
  [[nodiscard]] peak best(std::size_t first, std::size_t last, std::size_t step) const {
    std::vector<std::pair<std::int32_t, std::size_t>> ranked;
    for (std::size_t lag = first; lag <= last; lag += step) {
      ranked.emplace_back(-products(few_, lag), lag);
    }
    const auto kept = static_cast<std::ptrdiff_t>(std::min(ranked.size(), finalists));
    std::partial_sort(ranked.begin(), ranked.begin() + kept, ranked.end());
    peak found;
    for (const auto& [score, lag] : std::span{ranked}.first(kept)) {
      if (const double correlation = at(lag); correlation > found.correlation) {
        found = {lag, correlation};
      }
    }
    return found;
  }

  /// What the best lag reaches by chance.
  [[nodiscard]] double chance() const {
    return 0.02 + 5 / std::sqrt(static_cast<double>(many_.size() * window + 1));
  }

 private:
  [[nodiscard]] std::int32_t products(std::span<const std::size_t> starts, std::size_t lag) const {
    return run_on(cpu_, [&](auto tag) PLEAT_KERNEL { return sum_products(tag, starts, lag); });
  }

  [[nodiscard]] PLEAT_INLINE std::int32_t sum_products(portable_tag /*cpu*/,
                                                       std::span<const std::size_t> starts,
                                                       std::size_t lag) const {
    std::int32_t sum = 0;
    for (const std::size_t start : starts) {
      const std::int16_t* const here = &series_[start];
      sum = std::inner_product(here, here + window, here - lag, sum);
    }
    return sum;
  }

#ifdef PLEAT_AVX2
  [[nodiscard]] PLEAT_AVX2 std::int32_t sum_products(avx2_tag /*cpu*/,
                                                     std::span<const std::size_t> starts,
                                                     std::size_t lag) const {
    __m256i sums = _mm256_setzero_si256();
    for (const std::size_t start : starts) {
      const auto* const here = reinterpret_cast<const __m256i*>(&series_[start]);
      const auto* const there = reinterpret_cast<const __m256i*>(&series_[start - lag]);
      for (std::size_t half = 0; half < 2; ++half) {
        sums = _mm256_add_epi32(sums, _mm256_madd_epi16(_mm256_loadu_si256(here + half),
                                                        _mm256_loadu_si256(there + half)));
      }
    }
    const auto lanes = std::bit_cast<std::array<std::int32_t, 8>>(sums);
    return std::accumulate(lanes.begin(), lanes.end(), 0);
  }
#endif

  const steps& series_;
  isa cpu_;
  std::vector<std::size_t> few_;
  std::vector<std::size_t> many_;
  double energy_;
};

/// The difference between two values as a sign and about twice its logarithm.
PLEAT_INLINE std::int16_t squash(std::int32_t value, std::int32_t before) {
  const auto step = static_cast<float>(static_cast<std::int32_t>(
      static_cast<std::uint32_t>(value) - static_cast<std::uint32_t>(before)));
  const auto bits = std::bit_cast<std::int32_t>(std::abs(step) + 1);
  const std::int32_t size = (bits - std::bit_cast<std::int32_t>(1.0F)) >> 22;
  return static_cast<std::int16_t>(step < 0 ? -size : size);
}

/// A sound repeats too, but a row stands out from the lags close to it.
double prominence(const correlator& lags, std::size_t lag) {
  const std::size_t aside = std::clamp<std::size_t>(lag / 3, 3, 24);
  return lags.at(lag) - lags.at(lag - aside);
}

}  // namespace

geometry find_geometry(std::span<const std::int32_t> values, isa cpu) {
  const std::size_t size = values.size();
  const std::size_t longest = std::min(max_row, size / geometry::fewest_rows);
  if (longest < geometry::min_row) {
    return {};
  }
  steps series(size);
  run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL {
    for (std::size_t at = 1; at < size; ++at) {
      series[at] = squash(values[at], values[at - 1]);
    }
  });
  const correlator lags{series, longest, cpu};
  const peak first = lags.best(geometry::min_row, longest, 1);
  if (first.correlation < lags.chance() || prominence(lags, first.lag) < lags.chance()) {
    return {};
  }
  // The strongest lag may be a slice, or several rows.
  peak row;
  for (std::size_t lag = geometry::min_row; lag <= first.lag / 2; ++lag) {
    if (first.lag % lag == 0) {
      if (const double correlation = lags.at(lag); correlation > row.correlation) {
        row = {lag, correlation};
      }
    }
  }
  if (row.correlation > std::max(first.correlation / 3, lags.chance())) {
    return {row.lag, first.lag};
  }
  // A slice shows in what the row above leaves unexplained.
  const std::size_t deepest =
      std::min(size / geometry::fewest_slices, first.lag * max_rows_in_slice);
  run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL {
    const steps along = series;
    for (std::size_t at = first.lag; at < size; ++at) {
      series[at] = static_cast<std::int16_t>(along[at] - along[at - first.lag]);
    }
  });
  const correlator slices{series, deepest, cpu};
  const peak slice = slices.best(4 * first.lag, deepest, first.lag);
  return {first.lag, slice.correlation > slices.chance() ? slice.lag : 0};
}

}  // namespace pleat::detail
