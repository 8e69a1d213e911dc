#pragma once

#include <set>

#include "volume/check/report.hpp"
#include "volume/volume.hpp"

namespace pleat::fs {

/// Adds to `report` the files with bytes in `damaged`, in blocks that are gone, or in none.
/// Edits wait while the extents are read.
void name_damaged_files(const volume::internals& parts, const std::set<block_id>& damaged,
                        check_report& report);

}  // namespace pleat::fs
