#include "suggestions.hpp"

#include <algorithm>
#include <vector>

namespace pleat::tool {
namespace {

/// How many letters must be added, dropped, changed, or swapped with the next.
std::size_t slips_between(std::string_view one, std::string_view other) {
  std::vector slips(one.size() + 1, std::vector<std::size_t>(other.size() + 1));
  for (std::size_t i = 0; i <= one.size(); ++i) {
    for (std::size_t j = 0; j <= other.size(); ++j) {
      if (i == 0 || j == 0) {
        slips[i][j] = i + j;
        continue;
      }
      slips[i][j] = std::min({slips[i - 1][j] + 1, slips[i][j - 1] + 1,
                              slips[i - 1][j - 1] + (one[i - 1] == other[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && one[i - 1] == other[j - 2] && one[i - 2] == other[j - 1]) {
        slips[i][j] = std::min(slips[i][j], slips[i - 2][j - 2] + 1);
      }
    }
  }
  return slips.back().back();
}

}  // namespace

std::optional<std::string> nearest_name(std::string_view typed,
                                        std::span<const std::string> names) {
  constexpr std::size_t letters_for_each_slip = 3;
  constexpr std::size_t most_slips = 2;
  const std::size_t letters = typed.size() - std::min(typed.find_first_not_of('-'), typed.size());
  std::size_t too_many = std::min(letters / letters_for_each_slip, most_slips) + 1;
  std::optional<std::string> nearest;
  for (const std::string& name : names) {
    const std::size_t slips = name.starts_with(typed) ? 1 : slips_between(typed, name);
    if (slips < too_many) {
      too_many = slips;
      nearest = name;
    }
  }
  return nearest;
}

std::string advice_on(std::string_view typed, std::span<const std::string> names,
                      std::string_view command) {
  const auto nearest = nearest_name(typed, names);
  return nearest ? "did you mean " + *nearest + '?' : "see " + std::string{command} + " --help";
}

}  // namespace pleat::tool
