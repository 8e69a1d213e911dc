// Each line gives each dialect a score, chiefly for having as many delimiters as the lines just
// before it. The best path through those scores, with a price on every change, names the dialect of
// each line. So a title, a ragged row or a stray comma does not end a table, and a new table does.

#include "table/search/regions.hpp"

#include <algorithm>
#include <span>
#include <utility>

#include "estimate.hpp"
#include "table/format/schema.hpp"
#include "table/search/lines.hpp"
#include "table/search/scan.hpp"

namespace pleat::detail::table {
namespace {

/// The states of the path: the delimiters by their numbers, between these two.
constexpr unsigned prose_state = 0;
constexpr unsigned blanks_state = delimiters.size() + 1;
constexpr unsigned state_count = blanks_state + 1;

struct line_survey {
  std::size_t end = 0;
  std::array<std::uint16_t, state_count> counts{};  ///< Of each delimiter, and of words.
  unsigned digits = 0;
  unsigned blanks = 0;
  std::uint8_t stamp_shape = 0;  ///< The same for stamps that are written alike. Zero for none.
};

std::uint8_t shape_of_stamp(std::string_view line) {
  const std::optional<stamp> time = find_stamp(line);
  if (!time) {
    return 0;
  }
  std::uint32_t hash = time->start > 0 ? 1 : 0;
  for (const char c : line.substr(time->start, time->end - time->start)) {
    hash =
        is_digit(c) || is_letter(c) || c == ' ' ? hash : 31 * hash + static_cast<std::uint8_t>(c);
  }
  return static_cast<std::uint8_t>(hash % UINT8_MAX + 1);
}

line_survey survey_line(std::string_view text, std::size_t start) {
  line_survey line;
  unsigned words = 0;
  unsigned indent = 0;
  unsigned commas_in_numbers = 0;
  unsigned colons_in_numbers = 0;
  char last = ' ';
  std::size_t at = start;
  for (; at < text.size(); last = text[at++]) {
    const char c = text[at];
    line.digits += is_digit(c) ? 1 : 0;
    line.blanks += c == ' ' ? 1 : 0;
    words += last == ' ' && c != ' ' ? 1 : 0;
    if (const unsigned number = delimiter_number(c); number != 0) {
      const char next = char_at(text, at + 1);
      // One may as well end a statement, or indent it.
      const bool divides = !is_line_end(next) && (c != '\t' || at > start + indent);
      indent += c == '\t' && !divides ? 1 : 0;
      line.counts[number] = static_cast<std::uint16_t>(line.counts[number] + (divides ? 1 : 0));
      const bool in_number = is_digit(last) && is_digit(next);
      commas_in_numbers += in_number && c == ',' ? 1 : 0;
      colons_in_numbers += in_number && c == ':' ? 1 : 0;
    } else if (c == '"') {
      const std::string_view quoted = text.substr(at, skip_quoted(text, at) - at);
      line.digits += static_cast<unsigned>(std::ranges::count_if(quoted, is_digit));
      at += quoted.size();
    } else if (is_line_end(c) && ends_line(text, at)) {
      ++at;
      break;
    }
  }
  line.end = at;
  if (line.digits > 4 && words > 4) {
    line.stamp_shape = shape_of_stamp(text.substr(start, at - start));
  }
  line.counts[blanks_state] = static_cast<std::uint16_t>(words);
  std::uint16_t& commas = line.counts[delimiter_number(',')];
  commas = commas == commas_in_numbers && words >= std::max(commas_in_numbers, 3U) ? 0 : commas;
  std::uint16_t& colons = line.counts[delimiter_number(':')];
  colons = colons <= colons_in_numbers + 1 && words > 1 ? 0 : colons;
  return line;
}

// Scores are against prose, which always has none.
constexpr int price_of_change = 800;
constexpr int doubtful_score = 24;
constexpr int steady_score = 32;
constexpr int ragged_score =
    34;  ///< Just enough for a ragged row not to pass for numbers and blanks.
/// Outbids a delimiter or two, such as the comma before a stamp's milliseconds.
constexpr int stamped_score = 80;
constexpr int regular_score = 96;

constexpr std::size_t lines_compared = 3;
using recent_lines = std::array<line_survey, lines_compared>;

int score_for_blanks(const line_survey& line, std::string_view text, const recent_lines& past) {
  const unsigned words = line.counts[blanks_state];
  if (line.stamp_shape != 0) {
    return stamped_score;
  }
  if (line.digits * 6 >= text.size() - line.blanks) {
    return steady_score;
  }
  const bool is_regular =
      words == past[0].counts[blanks_state] && words == past[1].counts[blanks_state];
  return words > 2 && is_regular ? doubtful_score : -doubtful_score / 2;
}

int score_for_delimiter(unsigned number, const line_survey& line, const recent_lines& past) {
  const unsigned count = line.counts[number];
  if (count == 0) {
    return -regular_score / 2;
  }
  const bool is_regular = std::ranges::any_of(
      past, [&](const line_survey& old) { return old.counts[number] == count; });
  // One delimiter among many words is more likely punctuation.
  if (count * 6 < line.counts[blanks_state] && is_printable(delimiters[number - 1])) {
    return is_regular ? doubtful_score : -doubtful_score / 3;
  }
  if (is_regular) {
    return regular_score - 3 * static_cast<int>(number) + (count > 2 ? regular_score / 6 : 0);
  }
  return count > 1 ? ragged_score : 0;
}

int score(unsigned state, const line_survey& line, std::string_view text,
          const recent_lines& past) {
  if (state == prose_state || is_line_end(text[0])) {
    return 0;
  }
  return state == blanks_state ? score_for_blanks(line, text, past)
                               : score_for_delimiter(state, line, past);
}

struct path_step {
  std::uint32_t end;
  std::uint16_t changes;  ///< The states that are best reached by a change at this line.
  std::uint16_t steady;   ///< The states that it plainly fits.
  std::uint8_t state;     ///< The one to change from; later, the one that the path takes.
  bool has_digits;
  std::uint8_t stamp_shape;
};
static_assert(state_count <= 16);

std::vector<path_step> best_path(std::string_view text) {
  std::vector<path_step> path;
  std::array<int, state_count> totals{};
  recent_lines past{};
  const auto leader = [&] {
    return static_cast<std::uint8_t>(std::ranges::max_element(totals) - totals.begin());
  };
  for (std::size_t start = 0; start < text.size(); start = path.back().end) {
    const line_survey line = survey_line(text, start);
    path_step step{
        static_cast<std::uint32_t>(line.end), 0, 0, leader(), line.digits > 0, line.stamp_shape};
    const int after_change = totals[step.state] - price_of_change;
    for (unsigned state = 0; state < state_count; ++state) {
      step.changes |= static_cast<std::uint16_t>((totals[state] < after_change ? 1U : 0) << state);
      const int points = score(state, line, text.substr(start, line.end - start), past);
      step.steady |= static_cast<std::uint16_t>(
          (points >= steady_score && points != ragged_score ? 1U : 0) << state);
      totals[state] = std::max(totals[state], after_change) + points;
    }
    path.push_back(step);
    if (is_line_end(text[start])) {
      path.back().steady = static_cast<std::uint16_t>(~(1U << prose_state));
    } else {
      past = {line, past[0], past[1]};
    }
  }
  std::uint8_t state = leader();
  for (std::size_t index = path.size(); index-- > 0;) {
    const std::uint8_t before = (path[index].changes >> state & 1) != 0 ? path[index].state : state;
    path[index].state = state;
    state = before;
  }
  return path;
}

/// Whether a line is unlike a row of missing values, in which one field is the same as the next.
bool has_only_names(std::string_view line, char delimiter) {
  std::string_view last = "\n";
  for (line = without_line_end(line); !line.empty();) {
    const std::string_view field = line.substr(0, line.find(delimiter));
    if (field == std::exchange(last, field)) {
      return false;
    }
    line.remove_prefix(std::min(field.size() + 1, line.size()));
  }
  return last != "\n";
}

/// Tells where one table follows another in the same dialect.
class seam_finder {
 public:
  seam_finder(std::string_view text, const std::vector<path_step>& path)
      : text_{text}, path_{path} {}

  /// Whether there is a header here that is not the last one again, or rows take a new steady
  /// width.
  bool starts_table(std::size_t index) {
    constexpr std::size_t steady = 8;
    if (index + steady >= path_.size()) {
      return false;
    }
    const auto all_next = [&](auto holds) {
      std::size_t next = index + 1;
      while (next < index + steady && holds(next)) {
        ++next;
      }
      return next == index + steady;
    };
    const char delimiter = delimiters[path_[index].state - 1];
    const bool is_header = !path_[index].has_digits && has_only_names(line(index), delimiter) &&
                           all_next([&](std::size_t next) { return path_[next].has_digits; });
    // Counting delimiters again is dear, so it is done only where the length of a line jumps.
    const std::size_t size = line(index).size();
    const std::size_t last_size = index > 0 ? line(index - 1).size() : 0;
    if (!is_header && 2 * size < 3 * last_size && 2 * last_size < 3 * size) {
      return false;
    }

    const auto width_of = [&](std::size_t at) { return std::ranges::count(line(at), delimiter); };
    const std::ptrdiff_t width = width_of(index);
    if ((is_header ? line(index) == header_ : width == width_) ||
        !all_next([&](std::size_t next) { return width_of(next) == width; })) {
      return false;
    }
    header_ = is_header ? line(index) : header_;
    const bool was_known = is_header || width_ != 0;
    width_ = width;
    return was_known;
  }

  /// Whether stamps change their shape here, or start or stop for good.
  bool starts_log(std::size_t index) {
    const std::uint8_t shape = path_[index].stamp_shape;
    if (shape == stamp_shape_ || (index > 0 && shape == path_[index - 1].stamp_shape)) {
      return false;
    }
    // A stack trace has no stamps, and is still part of its log.
    const std::size_t steady = shape == 0 ? 512 : 8;
    const auto next = std::span{path_}.subspan(index, std::min(steady, path_.size() - index));
    if (next.size() < steady || !std::ranges::all_of(next, [&](const path_step& step) {
          return step.stamp_shape == shape;
        })) {
      return false;
    }
    stamp_shape_ = shape;
    return true;
  }

 private:
  [[nodiscard]] std::string_view line(std::size_t index) const {
    const std::size_t start = index > 0 ? path_[index - 1].end : 0;
    return text_.substr(start, path_[index].end - start);
  }

  std::string_view text_;
  const std::vector<path_step>& path_;
  std::string_view header_;
  std::ptrdiff_t width_ = 0;
  std::uint8_t stamp_shape_ = 0;
};

void add_regions(std::string_view text, std::vector<region>& regions) {
  // Smaller tables of one dialect stay together, and those of one width share their columns.
  constexpr std::size_t least_table_size = 4096;
  const std::vector<path_step> path = best_path(text);
  seam_finder seams{text, path};
  std::size_t region_start = 0;
  for (std::size_t index = 0, start = 0; index < path.size(); start = path[index++].end) {
    const unsigned state = path[index].state;
    const bool is_delimited = state != prose_state && state != blanks_state;
    const bool is_seam = is_delimited ? seams.starts_table(index) : seams.starts_log(index);
    if (index == 0 || state != path[index - 1].state ||
        (is_seam && start - region_start >= least_table_size)) {
      region_start = start;
      regions.push_back(is_delimited
                            ? region{{}, dialect::delimited, delimiters[state - 1]}
                            : region{{}, state == prose_state ? dialect::prose : dialect::blanks});
    }
    regions.back().steady_size += (path[index].steady >> state & 1) * (path[index].end - start);
    regions.back().text = text.substr(region_start, path[index].end - region_start);
  }
}

}  // namespace

std::vector<region> find_regions(std::string_view text) {
  // Parts are cut back to a line end, and even so there should be no small one left over.
  constexpr std::size_t margin = 16384;
  std::vector<region> regions;
  while (!text.empty()) {
    std::string_view part = text;
    if (text.size() > max_region_size) {
      const std::size_t parts = (text.size() - 1) / (max_region_size - margin) + 1;
      part = text.substr(0, text.size() / parts);
      const std::size_t line_end = part.find_last_of("\r\n");
      if (line_end != std::string_view::npos && line_end >= part.size() / 2) {
        part = part.substr(0, line_end + 1);
      }
    }
    add_regions(part, regions);
    text.remove_prefix(part.size());
  }
  return regions;
}

bool is_stamped(std::string_view text) {
  constexpr std::size_t probes = 16;
  constexpr std::size_t reach = 4096;
  std::size_t stamped = 0;
  for (std::size_t index = 0; index < probes; ++index) {
    std::string_view near = text.substr(scatter(index, probes, text.size()), reach);
    near.remove_prefix(near.find('\n') + 1);
    stamped += find_stamp(near.substr(0, near.find('\n'))) ? 1 : 0;
  }
  return stamped * 3 >= probes;
}

}  // namespace pleat::detail::table
