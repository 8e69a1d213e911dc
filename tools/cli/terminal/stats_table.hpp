#pragma once

// Formats the table that `stats` prints, and that `pack` ends with.

#include "volume/volume.hpp"

namespace pleat::tool {

/// Sizes by codec, and counts, for a person to read.
[[nodiscard]] std::string stats_table(const fs::volume_stats& stats);

}  // namespace pleat::tool
