#pragma once

// Finds rows of metadata that contradict each other, and says how to mend each case.

#include "store/catalog.hpp"

namespace pleat::fs {

/// A broken invariant of the metadata.
struct inconsistency {
  std::string description;
  /// Mending may uncover more, so audit again afterwards.
  std::function<void(catalog::edit&)> mend;
};

/// Checks the invariants: counters above all ids; one tree that holds every linked inode; right
/// link counts; extents that lie within their files and blocks and do not overlap; right byte
/// counts. An extent whose block is missing is damage, not inconsistency.
[[nodiscard]] std::vector<inconsistency> audit(const index::database& index);

}  // namespace pleat::fs
