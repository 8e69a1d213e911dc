#pragma once

// Systematic samples of a vector. Nothing is random, so the same items give the same sample.

#include <map>
#include <numeric>
#include <vector>

#include "base/worker_pool.hpp"

namespace pleat::tool {

/// `count` of the items, each as likely as it is heavy, at even steps through their total weight.
/// Says how many times each was drawn.
std::map<std::size_t, std::size_t> draw(const auto& items, std::size_t count, const auto& weigh) {
  double total = 0;
  for (const auto& each : items) {
    total += weigh(each);
  }
  std::map<std::size_t, std::size_t> drawn;
  double reached = 0;
  for (std::size_t index = 0, taken = 0; index < items.size(); ++index) {
    reached += weigh(items[index]) / total * static_cast<double>(count);
    for (; static_cast<double>(taken) + 0.5 < reached; ++taken) {
      ++drawn[index];
    }
  }
  return drawn;
}

/// All of the items if there are at most `most`; else that many or fewer, the large ones likelier.
std::vector<std::size_t> choose(const auto& items, std::size_t most) {
  std::vector<std::size_t> chosen;
  if (items.size() <= most) {
    chosen.resize(items.size());
    std::iota(chosen.begin(), chosen.end(), 0);
  } else {
    const auto weigh = [](const auto& each) { return static_cast<double>(each.size); };
    for (const auto& each : draw(items, most, weigh)) {
      chosen.push_back(each.first);
    }
  }
  return chosen;
}

/// Sets a field of every item: by `measure` for those chosen, and for the rest by `infer` from the
/// last chosen one before them, which is the most likely to resemble them.
void measure_some(auto& items, std::size_t most, fs::worker_pool& workers, const auto& measure,
                  const auto& infer) {
  const std::vector<std::size_t> chosen = choose(items, most);
  workers.for_each(chosen.size(), [&](std::size_t at) { measure(items[chosen[at]]); });
  for (std::size_t index = 0, kin = 0; index < items.size(); ++index) {
    kin += kin + 1 < chosen.size() && chosen[kin + 1] == index ? 1 : 0;
    infer(items[index], items[chosen[kin]]);
  }
}

}  // namespace pleat::tool
