#pragma once

#include <set>

#include "volume/reclaimer.hpp"

namespace pleat::fs {

/// What a run of the settler is to achieve.
struct settle_goal {
  diligence how = diligence::routine;
  options coding;
  /// Files are settled in aligned windows of this size, each into one block at most.
  std::uint32_t block_size = 0;
  /// Fresh blocks below this are old enough. A thorough run rewrites no other block at or above it
  /// either, so that it ends.
  block_id limit{};
  /// Whether blocks that were settled at another level are rewritten.
  bool change_level = false;
};

/// Blocks that could not be read. The settler leaves them where they are.
using damaged_blocks = std::set<block_id>;

}  // namespace pleat::fs
