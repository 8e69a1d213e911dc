#pragma once

#include <set>

#include "volume/block_reader.hpp"
#include "volume/heat_map.hpp"
#include "volume/reclaimer.hpp"
#include "volume/settle/courtesy.hpp"
#include "volume/settle/packing.hpp"

namespace pleat::fs {

/// What a run of the settler is to achieve.
struct settle_goal {
  diligence how = diligence::routine;
  options coding;
  /// By level.
  std::array<block_sizes, 3> sizes{};
  /// Fresh blocks below this are old enough. A thorough run rewrites no other block at or above it
  /// either, so that it ends.
  block_id limit{};
  /// Whether blocks that were settled at another level are rewritten.
  bool change_level = false;

  [[nodiscard]] bool is_at_other_level(const block_row& row) const {
    return row.level != number(coding_override::unpack(row.overrides).over(coding).level) &&
           row.codec != number(codec::raw);
  }
  [[nodiscard]] block_sizes sizes_for(const coding_override& asked) const {
    return sizes.at(number(asked.over(coding).level));
  }
};

/// Blocks that could not be read. The settler leaves them where they are.
using damaged_blocks = std::set<block_id>;

/// What the settler works with.
struct settle_context {
  catalog& metadata;
  segment_set& segments;
  block_reader& blocks;
  reclaimer& space;
  const heat_map& heat;
  courtesy& manners;
  damaged_blocks& damaged;
  const log_sink& log;
};

}  // namespace pleat::fs
