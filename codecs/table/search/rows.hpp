#pragma once

/// Cuts a region into rows and fields, and sorts the rows into kinds. The fields of a row make up
/// all of it: each has the blanks before it, and the delimiter or line end after it.

#include <algorithm>

#include "table/search/regions.hpp"

namespace pleat::detail::table {

struct row_kind {
  std::size_t field_count = 0;
  /// A bit for each of the first fields that is free text: a message, or all of a stray line.
  unsigned prose_fields = 0;
  bool has_head = false;
  std::vector<std::uint32_t> rows;
};

struct split_rows {
  std::string_view text;
  std::vector<row_kind> kinds;  ///< In order of first use.
  /// In a log, the fields that start rows of all kinds, and one more for the rest of each.
  row_kind head;
  std::vector<std::uint32_t> kind_of;    ///< By row.
  std::vector<std::uint32_t> cuts;       ///< Where each field starts, and where the last ends.
  std::vector<std::uint32_t> first_cut;  ///< By row, and one more.

  /// A row with fewer fields than its kind ends in empty ones; one with more has a long last one.
  [[nodiscard]] std::string_view field(std::uint32_t row, std::size_t index,
                                       std::size_t field_count) const {
    const std::size_t end = first_cut[row + 1];
    const std::size_t from = cuts[std::min(first_cut[row] + index, end)];
    const std::size_t to =
        cuts[index + 1 == field_count ? end : std::min(first_cut[row] + index + 1, end)];
    return {text.data() + from, to - from};
  }

  [[nodiscard]] const char* row_start(std::uint32_t row) const {
    return text.data() + cuts[first_cut[row]];
  }
};

[[nodiscard]] split_rows split(const region& part);

}  // namespace pleat::detail::table
