#pragma once

// Plans a round of settling: given the blocks to rewrite, it decides which bytes move together.

#include "settle/policy.hpp"

namespace pleat::fs {

/// The bytes that move out of one window of one file, in the file's order. They stay together.
struct settle_unit {
  inode_id inode{};
  std::uint64_t offset = 0;  ///< Of its first byte in the file.
  std::uint32_t size = 0;
  std::vector<block_range> sources;
  /// Some of the window's bytes stay behind.
  bool is_partial = false;
  /// The window has holes between its bytes.
  bool has_holes = false;
  /// The window keeps being overwritten.
  bool is_hot = false;
  coding_override overrides;
  /// The sort key within a shared block: the extension, then the path.
  std::string order;
};

/// One round of the settler. It moves ranges of blocks, not extents: blocks never change, so
/// whichever extents refer to those ranges when the round ends can follow them, whatever was
/// written, truncated or cloned meanwhile.
struct settle_plan {
  /// No byte of a block is in two units.
  std::vector<settle_unit> units;
  std::map<block_id, block_source> sources;
  /// The victims all of whose live bytes are in units.
  std::vector<block_id> drained;
};

[[nodiscard]] settle_plan make_plan(const settle_context& context, const settle_policy& policy,
                                    std::span<const block_row> victims, std::uint64_t budget_bytes,
                                    const std::stop_token& stop);

}  // namespace pleat::fs
