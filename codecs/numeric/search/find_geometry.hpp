#pragma once

/// The search for rows and slices: the lags at which a field's steps are most like one another.

#include "cpu.hpp"
#include "numeric/format/layout.hpp"
#include "numeric/format/plane.hpp"

namespace pleat::detail {

/// Rows are looked for in this many of a record's first fields.
inline constexpr std::size_t most_shaping_fields = 3;

/// The one geometry that suits the records best.
[[nodiscard]] geometry find_geometry(std::span<const column> columns, isa cpu);

struct grid {
  std::size_t records;
  geometry shape;
};

/// Divides the records where the length of a row changes, as between two images.
[[nodiscard]] std::vector<grid> find_grids(std::span<const column> columns, isa cpu);

}  // namespace pleat::detail
