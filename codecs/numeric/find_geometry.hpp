#pragma once

#include "cpu.hpp"
#include "numeric/plane.hpp"

namespace pleat::detail {

/// Finds the rows and slices of a plane: the lags at which its steps are most like one another.
[[nodiscard]] geometry find_geometry(std::span<const std::int32_t> values, isa cpu);

}  // namespace pleat::detail
