#pragma once

// Going through an index's rows, a batch at a time. They must not change meanwhile, and a catalog
// must be committed. Its lock is not held during a visit.

#include "store/catalog.hpp"

namespace pleat::fs {

inline constexpr std::size_t rows_in_batch = 4096;

[[nodiscard]] inline std::vector<change> batch_after(const index::database& index,
                                                     const std::optional<change>& last) {
  return index.rows_after(last, rows_in_batch);
}

[[nodiscard]] inline std::vector<change> batch_after(catalog& metadata,
                                                     const std::optional<change>& last) {
  return batch_after(metadata.read().index(), last);
}

template <typename Source, typename Visit>
void each_row(Source& source, Visit visit) {
  for (auto rows = batch_after(source, {}); !rows.empty();
       rows = batch_after(source, rows.back())) {
    for (const change& row : rows) {
      visit(row);
    }
  }
}

/// Reads only that one table.
template <typename Row, typename Visit>
void each_row_of(catalog& metadata, Visit visit) {
  for (auto rows = batch_after(metadata, Row{});
       !rows.empty() && std::holds_alternative<Row>(rows.front());
       rows = batch_after(metadata, rows.back())) {
    for (const change& row : rows) {
      visit(std::get<Row>(row));
    }
  }
}

}  // namespace pleat::fs
