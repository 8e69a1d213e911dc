#pragma once

/// Chooses, from samples, how each column is predicted.

#include <span>

#include "table/search/parse.hpp"

namespace pleat::detail::table {

/// What the searches need to know of a column.
struct column_study {
  history cells;
  const column& plan;
  std::span<const std::uint32_t> all;     ///< The column's cells.
  std::span<const std::uint32_t> sample;  ///< Some runs of them.
  /// How far back the nearest cells are that vary, and the nearest of those that have numbers.
  std::vector<std::uint8_t> neighbours;
  std::vector<std::uint8_t> numeric_neighbours;
};

struct context_choice {
  std::vector<context> contexts;
  float bits;  ///< For each cell.
};

/// The contexts under which the `symbol` of the cells, one of `symbol_count`, is cheapest.
[[nodiscard]] context_choice find_contexts(const column_study& study, std::uint16_t cell::*symbol,
                                           std::size_t symbol_count);

struct predictor_choice {
  table::predictor predictor;
  std::uint8_t key;
  float bits;            ///< For each cell.
  float bits_if_missed;  ///< For each number that is not predicted exactly.
};

/// Links the column's cells to their twins, too.
[[nodiscard]] predictor_choice fit_predictor(const column_study& study);

/// Completes the schema, and the `entry` of the cells that need one.
void plan_columns(parsed_table& table, std::size_t region_size, level effort);

}  // namespace pleat::detail::table
