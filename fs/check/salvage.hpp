#pragma once

// Recovers as much metadata as possible when the log itself is damaged.

#include "check/report.hpp"
#include "store/recovery/recovery.hpp"

namespace pleat::fs {

/// Makes an index for a store whose log is broken, from the old index if that is sound and from
/// every record and part of one that can be read. Blocks that the result lacks get rows again. Its
/// rows may be inconsistent if `report.has_lost_data` is set.
void salvage_index(io::disk& disk, const store_uuid& uuid, check_report& report);

}  // namespace pleat::fs
