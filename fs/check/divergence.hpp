#pragma once

// Repairs a store whose directory holds two histories. store/recovery/history.hpp says how that
// comes about.

#include "check/report.hpp"
#include "disk.hpp"

namespace pleat::fs {

/// For a log with a gap, which opening takes for damage: whether the records after the gap
/// contradict those before it, and so are what is left of another history.
[[nodiscard]] bool has_foreign_ending(io::disk& disk);

/// Leaves a store whose log forks with its newest history alone, and with no index. The newest is
/// the one whose files were changed last, among those that have all their blocks. Every segment of
/// the others stays, under a name that ends in ".kept".
void separate_histories(io::disk& disk, check_report& report);

}  // namespace pleat::fs
