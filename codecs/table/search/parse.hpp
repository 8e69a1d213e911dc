#pragma once

/// Turns the rows and fields of a region into a schema and cells.

#include <optional>
#include <string>

#include "scratch.hpp"
#include "table/format/history.hpp"
#include "table/search/rows.hpp"

namespace pleat::detail::table {

/// A region as cells. Its schema has the forms, and as yet no contexts or predictors.
struct parsed_table {
  table::schema schema;
  scratch<cell> cells;
  std::vector<std::vector<std::uint32_t>> cells_of;  ///< By column.
  std::vector<std::string> texts;                    ///< What the columns' `text` refers to.
};

/// Nothing, if the table would pass the limits of the format.
[[nodiscard]] std::optional<parsed_table> parse(const split_rows& rows);

}  // namespace pleat::detail::table
