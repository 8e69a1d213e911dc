#pragma once

#include <set>

#include "volume/check/report.hpp"
#include "volume/volume.hpp"

namespace pleat::fs {

/// Decodes every block of a volume, which may be in use, and adds its counts and problems to
/// `report`. Returns the blocks that are damaged.
[[nodiscard]] std::set<block_id> verify_blocks(const volume::internals& parts, check_report& report,
                                               const std::stop_token& stop,
                                               const progress_sink& progress);

}  // namespace pleat::fs
