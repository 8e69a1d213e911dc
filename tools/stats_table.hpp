#pragma once

#include "volume/stats.hpp"

namespace pleat::tool {

/// Sizes by codec, and counts, for a person to read.
[[nodiscard]] std::string stats_table(const fs::volume_stats& stats);

}  // namespace pleat::tool
