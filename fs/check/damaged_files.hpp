#pragma once

// Works out which files, and which bytes of them, a set of damaged blocks affects.

#include <set>

#include "check/report.hpp"
#include "store/store.hpp"

namespace pleat::fs {

/// Adds to `report` the files with bytes in `damaged`, in blocks that are gone, or in none.
/// Edits wait while the extents are read.
void name_damaged_files(store& target, const std::set<block_id>& damaged, check_report& report);

}  // namespace pleat::fs
