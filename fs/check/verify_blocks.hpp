#pragma once

// Reads every block from the disk and decodes it, to find the damaged ones.

#include <set>

#include "check/report.hpp"
#include "store/store.hpp"

namespace pleat::fs {

/// Decodes every block of a volume, which may be in use, and adds its counts and problems to
/// `report`. Returns the blocks that are damaged.
[[nodiscard]] std::set<block_id> verify_blocks(store& target, check_report& report,
                                               const std::stop_token& stop,
                                               const progress_sink& progress);

}  // namespace pleat::fs
