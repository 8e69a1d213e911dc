// Contexts are added one at a time, each the one that saves most on the sample. The cost is that of
// a model that counts as it goes, so a context pays for the time that it takes to learn.

#include <numeric>

#include "estimate.hpp"
#include "table/search/plan.hpp"

namespace pleat::detail::table {
namespace {

class symbol_trial {
 public:
  symbol_trial(const column_study& study, std::uint16_t cell::*symbol, std::size_t symbol_count)
      : counts_(std::bit_ceil(8 * study.sample.size())),
        share_{static_cast<float>(study.sample.size()) / static_cast<float>(study.all.size())} {
    std::vector<std::uint32_t> uses(symbol_count);
    std::vector<std::uint32_t> first_use(symbol_count);
    std::size_t repeats = 0;
    unsigned last = 0;
    for (const std::uint32_t at : study.all) {
      const unsigned next = study.cells[at].*symbol;
      first_use[next] = uses[next]++ == 0 ? at : first_use[next];
      repeats += next == last ? 1 : 0;
      last = next;
    }
    const auto total = static_cast<float>(study.all.size());
    const float repeating = 0.9F * static_cast<float>(repeats) / total;
    for (const std::uint32_t at : study.sample) {
      const unsigned next = study.cells[at].*symbol;
      const std::size_t alike = first_use[next] == at ? symbol_count : uses[next] - 1;
      symbols_.push_back(mix(next, 0));
      fallbacks_.push_back((1 - repeating) * static_cast<float>(alike) / total +
                           (next == last ? repeating : 0));
      last = next;
    }
    chances_.resize(symbols_.size());
  }

  /// The bits for the sample under the pairs of `hashes` and `more`.
  float bits(const std::vector<std::uint32_t>& hashes, const std::vector<std::uint32_t>& more) {
    std::ranges::fill(counts_, 0);
    const std::size_t mask = counts_.size() - 1;
    for (std::size_t index = 0; index < symbols_.size(); ++index) {
      const std::uint32_t hash = mix(hashes[index], more[index]);
      const float met = counts_[hash & mask]++;
      const float hits = counts_[(hash ^ symbols_[index]) & mask]++;
      chances_[index] = (std::min(hits, met) + caution * fallbacks_[index]) / (met + caution);
    }
    for (float& chance : chances_) {
      chance = rough_log2(chance);
    }
    const auto middle = chances_.begin() + std::ssize(chances_) / 2;
    return -share_ * std::accumulate(chances_.begin(), middle, 0.0F) -
           (2 - share_) * std::accumulate(middle, chances_.end(), 0.0F);
  }

 private:
  /// How many sightings the odds without a context are worth.
  static constexpr float caution = 1.5F;

  std::vector<std::uint32_t> symbols_;  ///< Hashed.
  std::vector<float> fallbacks_;
  std::vector<float> chances_;
  std::vector<std::uint16_t> counts_;
  /// Of the column, in the sample. The rest will cost like the sample's second half, not its first.
  float share_;
};

struct context_candidate {
  context source;
  std::vector<std::uint32_t> values;
  float bits = 0;
};

std::vector<context_candidate> list_contexts(const column_study& study, aspect own) {
  std::vector<context_candidate> candidates;
  const auto add = [&](tap way, aspect part) {
    std::vector<std::uint32_t> values(study.sample.size());
    for (std::size_t index = 0; index < values.size(); ++index) {
      values[index] = study.cells.context_at(study.sample[index], {way, part});
    }
    if (std::ranges::count(values, values[0]) < std::ssize(values)) {
      candidates.push_back({{way, part}, std::move(values)});
    }
  };
  for (std::uint8_t ups = 1; ups <= 3; ++ups) {
    add({.ups = ups}, own);
  }
  add({.ups = 1}, aspect::change);
  // Each row of a matrix may follow from those above in a way of its own.
  if (study.plan.is_matrix) {
    add({}, aspect::row);
  }
  for (std::size_t index = 0; index < study.neighbours.size(); ++index) {
    const std::uint8_t back = study.neighbours[index];
    add({back}, aspect::whole);
    if (index < 4) {
      add({back}, aspect::change);
    }
    if (index < 2) {
      add({back}, aspect::form);
      add({.back = back, .ups = 1}, own);
    }
  }
  return candidates;
}

}  // namespace

context_choice find_contexts(const column_study& study, std::uint16_t cell::*symbol,
                             std::size_t symbol_count) {
  constexpr float bits_to_name_one = 24;
  constexpr std::size_t finalists = 10;
  if (symbol_count <= 1) {
    return {};
  }
  const auto size = static_cast<float>(study.sample.size());
  const float price = bits_to_name_one * size / static_cast<float>(study.all.size()) + size / 500;
  symbol_trial trial{study, symbol, symbol_count};
  std::vector<std::uint32_t> hashes(study.sample.size());
  context_choice best{{}, trial.bits(hashes, hashes)};
  std::vector<context_candidate> candidates;
  if (best.bits > 2 * price) {
    candidates = list_contexts(study, symbol == &cell::form ? aspect::form : aspect::whole);
  }
  while (!candidates.empty() && best.contexts.size() < max_contexts && best.bits > 2 * price) {
    for (context_candidate& next : candidates) {
      next.bits = trial.bits(hashes, next.values);
    }
    std::ranges::stable_sort(candidates, {}, &context_candidate::bits);
    const context_candidate& winner = candidates.front();
    if (winner.bits + price > 0.99F * best.bits) {
      break;
    }
    best.contexts.push_back(winner.source);
    best.bits = winner.bits;
    std::ranges::transform(hashes, winner.values, hashes.begin(), mix);
    candidates.erase(candidates.begin());
    candidates.resize(std::min(candidates.size(), finalists));
  }
  best.bits /= size;
  return best;
}

}  // namespace pleat::detail::table
