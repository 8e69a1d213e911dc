// A predictor starts from the best single number to copy. Differences between other numbers are
// then added one at a time, with weights by least squares. A miss costs its logarithm, not its
// square, so each round weighs the samples down by how far the last round missed them.

#include <cmath>
#include <functional>
#include <utility>

#include "estimate.hpp"
#include "table/search/plan.hpp"
#include "table/search/series.hpp"

namespace pleat::detail::table {
namespace {

constexpr double unit_weight = 1 << weight_bits;

double signed_value(std::uint64_t number) {
  return static_cast<double>(static_cast<std::int64_t>(number));
}

/// A sample fits its own counts better than the rest of the column will.
float learned_bits(std::span<const std::uint32_t> counts) {
  return entropy_bits(counts) +
         static_cast<float>(std::ssize(counts) - std::ranges::count(counts, 0U));
}

struct feature {
  table::term term;
  series values;
  series novelty;  ///< What is left of the values once the chosen features have had their say.
};

/// The weights that bring `chosen` nearest to `target`, where each sample counts by its `trust`.
series solve(const std::vector<const feature*>& chosen, const series& target, const series& trust) {
  const std::size_t count = chosen.size();
  std::vector<series> rows(count, series(count + 1));
  series weighted(target.size());
  for (std::size_t row = 0; row < count; ++row) {
    std::ranges::transform(chosen[row]->values, trust, weighted.begin(), std::multiplies{});
    for (std::size_t other = 0; other <= row; ++other) {
      rows[row][other] = rows[other][row] = dot(weighted, chosen[other]->values);
    }
    rows[row][row] = rows[row][row] * (1 + 1e-9) + 1e-30;
    rows[row][count] = dot(weighted, target);
  }
  for (std::size_t pivot = 0; pivot < count; ++pivot) {
    for (std::size_t row = 0; row < count; ++row) {
      if (row != pivot) {
        subtract(rows[row], rows[row][pivot] / rows[pivot][pivot], rows[pivot]);
      }
    }
  }
  series weights(count);
  for (std::size_t row = 0; row < count; ++row) {
    const double weight = rows[row][count] / rows[row][row];
    weights[row] =
        std::abs(weight) < most_weight ? std::round(weight * unit_weight) / unit_weight : 0;
  }
  return weights;
}

class fitter {
 public:
  explicit fitter(const column_study& study) : study_{study}, cells_{study.cells} {
    const std::size_t count =
        std::min(study.all.size(), std::clamp<std::size_t>(study.sample.size() / 4, 256, 2048));
    for (std::size_t index = 0; index < count; ++index) {
      const std::uint32_t at = study.all[scatter(index, count, study.all.size())];
      if (study.plan.forms[cells_[at].form].has_number()) {
        sample_.push_back(at);
      }
    }
    share_ = static_cast<float>(count) / static_cast<float>(study.all.size());
  }

  predictor_choice run() {
    if (sample_.empty()) {
      return {};
    }
    key_ = choose_key();
    link_twins(key_, study_.all);
    predictor fitted{choose_base()};
    add_terms(fitted);
    predictor_choice best = measure({});
    for (predictor next : {predictor{}, predictor{fitted.base}, fitted}) {
      for (int centred = 0; centred < 2; ++centred) {
        const predictor_choice choice = measure(next);
        best = choice.bits < best.bits ? choice : best;
        next.bias = static_cast<std::int64_t>(std::clamp(median(misses_of(next)), -1e18, 1e18));
      }
    }
    return best;
  }

 private:
  static constexpr tap itself{};
  static constexpr tap above{.ups = 1};
  static constexpr tap twin{.twins = 1};
  static constexpr tap above_twin{.twins = 1, .ups = 1};
  static constexpr float bits_for_a_term = 48;

  [[nodiscard]] double difference(std::uint32_t at, tap plus, tap minus) const {
    const int scale = cells_[at].scale;
    return signed_value(cells_.number_at(at, plus, scale) - cells_.number_at(at, minus, scale));
  }

  [[nodiscard]] series differences(tap plus, tap minus) const {
    series values(sample_.size());
    for (std::size_t index = 0; index < values.size(); ++index) {
      values[index] = difference(sample_[index], plus, minus);
    }
    return values;
  }

  [[nodiscard]] series misses_of(const predictor& guess) const {
    series misses(sample_.size());
    for (std::size_t index = 0; index < misses.size(); ++index) {
      const cell& one = cells_[sample_[index]];
      misses[index] = signed_value(one.number - cells_.predict(sample_[index], guess, one.scale));
    }
    return misses;
  }

  void link_twins(std::uint8_t key, std::span<const std::uint32_t> run) const {
    twin_finder twins{key, run.size()};
    for (const std::uint32_t at : run) {
      twins.link(cells_, at);
    }
  }

  /// The neighbour that best tells apart series which take turns, or the lines of a grid.
  [[nodiscard]] std::uint8_t choose_key() const {
    const std::size_t size = std::min(study_.all.size(), study_.sample.size());
    const auto run = study_.all.subspan((study_.all.size() - size) / 2, size);
    const auto judged = run.last(std::min<std::size_t>(size / 2, 256));
    series direct(judged.size());
    series planar(judged.size());
    const auto cost_of = [&](std::uint8_t key) {
      link_twins(key, run);
      for (std::size_t index = 0; index < judged.size(); ++index) {
        direct[index] = difference(judged[index], itself, twin);
        planar[index] = direct[index] - difference(judged[index], above, above_twin);
      }
      return std::min(log_cost(direct), log_cost(planar));
    };
    std::uint8_t best = 0;
    float least = cost_of(0) - 0.1F * static_cast<float>(judged.size());
    for (const std::uint8_t back : study_.neighbours) {
      if (const float cost = cost_of(back); cost < least) {
        least = cost;
        best = back;
      }
    }
    return best;
  }

  [[nodiscard]] tap choose_base() const {
    std::vector<tap> bases{above, {.ups = 2}, {.ups = 3}, key_ != 0 ? twin : above};
    for (const std::uint8_t back : study_.numeric_neighbours) {
      bases.push_back({back});
    }
    std::vector<float> costs;
    costs.reserve(bases.size());
    for (const tap base : bases) {
      costs.push_back(log_cost(differences(itself, base)));
    }
    return bases[std::ranges::min_element(costs) - costs.begin()];
  }

  [[nodiscard]] std::vector<feature> list_features(tap base) const {
    std::vector<feature> features;
    const auto add = [&](tap plus, tap minus) {
      if (plus != minus) {
        const series values = differences(plus, minus);
        features.push_back({{plus, minus}, values, values});
      }
    };
    add(above, base);
    add(above, {.ups = 2});
    add({.ups = 2}, {.ups = 3});
    if (key_ != 0) {
      add(twin, base);
      add(twin, above_twin);
      add(above, above_twin);
      add(twin, {.twins = 2});
      add(above_twin, {.twins = 2, .ups = 1});
      add(above_twin, {.twins = 1, .ups = 2});
    }
    const std::vector<std::uint8_t>& backs = study_.numeric_neighbours;
    for (std::size_t index = 0; index < backs.size(); ++index) {
      const tap left{backs[index]};
      const tap upper_left{.back = left.back, .ups = 1};
      add(left, base.twins > 0 ? tap{.back = left.back, .twins = 1} : upper_left);
      if (index < 4) {
        add(left, base);
      }
      if (index < 4 && index + 1 < backs.size()) {
        add(left, {backs[index + 1]});
      }
      if (index < 2) {
        add(upper_left, {.back = left.back, .ups = 2});
        add(index == 0 ? above : tap{.back = backs[0], .ups = 1}, upper_left);
      }
    }
    return features;
  }

  static series trust_after(const series& misses) {
    series trust(misses.size());
    std::ranges::transform(misses, trust.begin(), [](double miss) { return miss * miss; });
    const double floor = quantile(trust, 4) + 0.5;
    for (double& square : trust) {
      square = 1 / (square + floor);
    }
    return trust;
  }

  /// Takes the feature that explains most out of `misses`, and out of the other features.
  static const feature* take_best(std::vector<feature>& features, series& misses) {
    const feature* best = nullptr;
    float least = log_cost(misses);
    series best_left;
    series left;
    for (const feature& next : features) {
      if (const double weight = typical_ratio(misses, next.novelty); weight != 0) {
        left = misses;
        subtract(left, weight, next.novelty);
        if (const float cost = log_cost(left); cost < least) {
          least = cost;
          best = &next;
          best_left.swap(left);
        }
      }
    }
    if (best != nullptr) {
      misses.swap(best_left);
      const series taken = best->novelty;
      for (feature& next : features) {
        subtract(next.novelty, typical_ratio(next.novelty, taken), taken);
      }
    }
    return best;
  }

  void add_terms(predictor& guess) const {
    const auto size = static_cast<float>(sample_.size());
    const series target = differences(itself, *guess.base);
    series misses = target;
    float cost = log_cost(misses);
    if (std::ranges::count(target, median(target)) > std::ssize(target) * 63 / 64) {
      return;
    }
    std::vector<feature> features = list_features(*guess.base);
    std::vector<const feature*> chosen;
    while (chosen.size() < max_terms) {
      const feature* const next = take_best(features, misses);
      if (next == nullptr) {
        return;
      }
      chosen.push_back(next);
      series weights;
      for (int round = 0; round < 2; ++round) {
        weights = solve(chosen, target, trust_after(misses));
        misses = target;
        for (std::size_t index = 0; index < chosen.size(); ++index) {
          subtract(misses, weights[index], chosen[index]->values);
        }
      }
      // Each term also costs time in every cell.
      const float new_cost = log_cost(misses);
      if (new_cost + bits_for_a_term * share_ + 0.03F * size > cost) {
        return;
      }
      cost = new_cost;
      guess.terms.push_back(next->term);
      for (std::size_t index = 0; index < chosen.size(); ++index) {
        guess.terms[index].weight = static_cast<std::int32_t>(weights[index] * unit_weight);
      }
    }
  }

  /// Prices the misses as a coder would that learns their lengths and signs.
  [[nodiscard]] predictor_choice measure(predictor guess) const {
    constexpr unsigned lengths = 65;
    constexpr unsigned heads = 8;  // The sign, and two bits after the leading one.
    std::array<std::uint32_t, lengths * heads> counts{};
    std::array<std::uint32_t, 2 * lengths> changes{};
    float plain_bits = 0;
    float head_bits = 0;
    unsigned last = 0;
    for (const double miss : misses_of(guess)) {
      const auto size = static_cast<std::uint64_t>(std::abs(miss));
      const unsigned length = bit_length(size);
      const unsigned plain = std::max(length, 3U) - 3;
      ++counts[length * heads + (size >> plain) % 4 * 2 + (miss < 0 ? 1 : 0)];
      ++changes[lengths + length - std::exchange(last, length)];
      plain_bits += static_cast<float>(plain);
      head_bits += static_cast<float>(length - plain);
    }
    const float missed = std::max(1.0F, static_cast<float>(sample_.size() - counts[0]));
    const float description = bits_for_a_term * static_cast<float>(guess.terms.size()) +
                              static_cast<float>(bit_length(zigzag(guess.bias)));
    const float bits = plain_bits + description * share_ +
                       std::min(learned_bits(counts), learned_bits(changes) + head_bits);
    const float mean_length = (plain_bits + head_bits) / missed;
    guess.usual_bits = static_cast<std::uint8_t>(std::lround(mean_length));
    guess.guide = study_.numeric_neighbours.empty() ? 1 : study_.numeric_neighbours[0];
    const bool uses_twins =
        (guess.base && guess.base->twins > 0) || std::ranges::any_of(guess.terms, [](term part) {
          return part.plus.twins + part.minus.twins > 0;
        });
    const float sampled = share_ * static_cast<float>(study_.all.size());
    return {std::move(guess), uses_twins ? key_ : std::uint8_t{0}, bits / sampled, mean_length + 2};
  }

  const column_study& study_;
  history cells_;
  std::vector<std::uint32_t> sample_;  ///< Cells with numbers.
  float share_;                        ///< Of the column, in the sample.
  std::uint8_t key_ = 0;
};

}  // namespace

predictor_choice fit_predictor(const column_study& study) {
  return fitter{study}.run();
}

}  // namespace pleat::detail::table
