#pragma once

// The last step of a round of settling: pointing extents at the new copies of their bytes.

#include "store/extent_map.hpp"
#include "store/index_saver.hpp"

namespace pleat::fs {

/// Bytes of old blocks that now also exist elsewhere, and the means to make extents follow them.
class relocation {
 public:
  /// The same bytes, end to end, in both lists. No byte may be moved twice.
  void add(std::span<const block_range> from, std::span<const block_range> to);

  /// Repoints every extent that refers to moved bytes, joining fragments. It takes the lock a
  /// slice at a time, and the files read the same at each step. The reclaimer must be paused.
  void apply(catalog& metadata, index_saver& saver) const;

 private:
  /// By where they start in the old block.
  using moves = std::map<std::uint32_t, block_range>;

  /// Returns whether it had any moved bytes.
  static bool repoint(catalog::edit& edit, const extent_row& extent, const moves& moved);
  /// Returns whether the block needs another pass.
  static bool repoint_all(catalog& metadata, index_saver& saver, block_id block,
                          const moves& moved);

  std::map<block_id, moves> by_old_block_;
};

}  // namespace pleat::fs
