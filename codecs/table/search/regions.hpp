#pragma once

/// Finds where text stops being one table and starts being another, or none.

#include <cstdint>
#include <string_view>
#include <vector>

namespace pleat::detail::table {

/// How rows are cut into fields.
enum class dialect : std::uint8_t {
  prose,       ///< Not at all.
  blanks,      ///< At runs of spaces, or at fixed places.
  delimited,   ///< At a delimiter outside quotes.
  log,         ///< Around a time stamp and the few words after it. The message stays whole.
  worded_log,  ///< The same, and at the spaces in the message.
};

struct region {
  std::string_view text;
  table::dialect dialect = dialect::prose;
  char delimiter = 0;
  std::size_t steady_size = 0;  ///< Of the lines that are beyond doubt in its dialect.
};

/// Regions that make up `text`, of at most `max_region_size` each. None is a log: that takes a
/// trial to tell.
[[nodiscard]] std::vector<region> find_regions(std::string_view text);

/// Whether most of a sample of the lines have a time stamp.
[[nodiscard]] bool is_stamped(std::string_view text);

}  // namespace pleat::detail::table
