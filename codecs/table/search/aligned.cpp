#include "table/search/aligned.hpp"

#include <algorithm>

#include "estimate.hpp"
#include "table/format/characters.hpp"

namespace pleat::detail::table {
namespace {

/// How many lines have what at one place.
struct place_counts {
  std::size_t filled = 0;
  std::size_t word_ends = 0;  ///< A blank, after something else.
  std::size_t word_starts = 0;
};

}  // namespace

std::vector<std::uint32_t> find_fixed_cuts(std::span<const std::string_view> lines) {
  const std::size_t count = std::min<std::size_t>(lines.size(), 512);
  const std::size_t length = without_line_end(lines[0]).size();
  std::vector<place_counts> places(length + 1);
  std::size_t most_words = 0;
  std::size_t least_words = SIZE_MAX;
  for (std::size_t index = 0; index < count; ++index) {
    const std::string_view line = lines[scatter(index, count, lines.size())];
    std::size_t words = 0;
    for (std::size_t at = 0; at < length; ++at) {
      const bool filled = line[at] != ' ';
      const bool follows = at > 0 && line[at - 1] != ' ';
      places[at].filled += filled ? 1 : 0;
      places[at].word_ends += follows && !filled ? 1 : 0;
      places[at].word_starts += filled && !follows ? 1 : 0;
      words += filled && !follows ? 1 : 0;
    }
    most_words = std::max(most_words, words);
    least_words = std::min(least_words, words);
  }

  // A field ends before a place that is always blank. It also ends where words line up on their
  // right and others start after them, with no such place between: those are fields that can touch.
  std::vector<std::uint32_t> cuts;
  std::size_t later_starts = 0;
  std::size_t gutters = 0;
  for (std::size_t at = length; at-- > 1;) {
    const place_counts& here = places[at];
    later_starts = here.filled == 0 ? 0 : later_starts;
    const bool is_gutter = here.filled == 0 && places[at - 1].filled > 0;
    if (is_gutter || (places[at - 1].filled == count && here.word_ends > 0 && later_starts > 0)) {
      cuts.push_back(static_cast<std::uint32_t>(at));
      gutters += is_gutter ? 1 : 0;
      later_starts = 0;
    } else {
      later_starts += here.word_starts;
    }
  }
  if (least_words == most_words || 2 * (gutters + 1) < least_words || gutters < 2) {
    return {};
  }
  cuts.push_back(0);
  std::ranges::reverse(cuts);
  return cuts;
}

}  // namespace pleat::detail::table
