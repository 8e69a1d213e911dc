#pragma once

/// Chooses the model of a plane: which neighbours predict a sample, and with what weights.

#include "cpu.hpp"
#include "numeric/format/model.hpp"

namespace pleat::detail {

/// How much work goes into a model. A trial only has to rank layouts.
enum class care : std::uint8_t { trial, usual, thorough };

/// Whether the rows of `planes[0]` predict better than a longer past does.
[[nodiscard]] bool rows_help(plane_stack planes, care effort, isa cpu);

/// Finds a model for `planes[0]`, whose holes are painted, and fills in its misses.
[[nodiscard]] plane_model fit_model(plane_stack planes, care effort, isa cpu);

/// The spread filter under which the misses in `planes[0]` are the most likely.
[[nodiscard]] spread_filter fit_spread(plane_stack planes, std::size_t most_steps, isa cpu);

}  // namespace pleat::detail
