// A few windows of the block go through the same search for regions as the encoder makes. Source
// code passes that now and then, so a window must also have digits, or several fields in a row.

#include <algorithm>

#include "estimate.hpp"
#include "table/format/characters.hpp"
#include "table/search/find_wide_text.hpp"
#include "table/search/regions.hpp"
#include "table/search/scan.hpp"
#include "table/table.hpp"

namespace pleat::detail {
namespace table {
namespace {

bool is_tabular(byte_view window) {
  const std::vector<stretch> stretches = find_stretches(window);
  const bytes narrowed = narrow(window, stretches);
  const std::string_view text = as_text(stretches.empty() ? window : narrowed);
  std::size_t controls = 0;
  std::size_t digits = 0;
  std::size_t line_ends = 0;
  char last = 0;
  for (const char c : text) {
    controls += c == 0 || (c > 1 && c < '\t') ? 1 : 0;
    digits += is_digit(c) ? 1 : 0;
    line_ends += is_line_end(c) && !is_line_end(last) ? 1 : 0;
    last = c;
  }
  if (controls * 128 > text.size()) {
    return false;
  }
  // Rows may be longer than a window, and then only their digits or a stamp can tell.
  if (line_ends < 4) {
    const auto letters = static_cast<std::size_t>(std::ranges::count_if(text, is_letter));
    return (digits > 2 * letters && digits * 5 > text.size()) ||
           find_stamp(text.substr(text.find('\n') + 1));
  }
  std::size_t in_tables = 0;
  bool has_many_fields = false;
  for (const region& part : find_regions(text)) {
    in_tables += part.steady_size;
    has_many_fields |=
        part.dialect == dialect::delimited &&
        static_cast<std::size_t>(std::ranges::count(part.text, part.delimiter)) > 2 * line_ends;
  }
  // Lines are cut at both ends of a window, and the first has nothing to be compared with.
  return (in_tables + 2 * text.size() / line_ends) * 6 > 5 * text.size() &&
         (digits * 32 > text.size() || has_many_fields);
}

}  // namespace
}  // namespace table

bool looks_like_table(byte_view data) {
  constexpr std::size_t least_size = 512;
  constexpr std::size_t window_size = 2048;
  if (data.size() < least_size) {
    return false;
  }
  const std::size_t size = std::min(window_size, data.size());
  const std::size_t count = std::min<std::size_t>(data.size() / size, 12);
  std::size_t found = 0;
  for (std::size_t index = 0; index < count && found * 4 < count; ++index) {
    const std::size_t start = scatter(index, count, data.size() - size + 1);
    found += table::is_tabular(data.subspan(start, size)) ? 1 : 0;
  }
  return found * 4 >= count;
}

}  // namespace pleat::detail
