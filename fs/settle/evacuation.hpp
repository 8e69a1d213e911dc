#pragma once

// Emptying segments that are mostly dead, by copying their live blocks unchanged.

#include <set>

#include "store/store.hpp"

namespace pleat::fs {

/// Segments worth emptying next, with no more live than fits in one; none if none is.
[[nodiscard]] std::vector<segment_id> choose_sparse_segments(store& storage, cleanup_level how,
                                                             const std::set<segment_id>& stuck);

/// Moves a segment's blocks to the open data segment. The reclaimer can then remove it. Returns
/// false if some block could not be read, and stays.
bool evacuate(store& storage, segment_id segment);

}  // namespace pleat::fs
