#pragma once

#include "volume/settle/goal.hpp"

namespace pleat::fs {

/// Picks blocks whose live bytes should move to new ones. Its cost is in proportion to the work
/// that there is, not to the store.
class victim_finder {
 public:
  victim_finder(catalog& metadata, const settle_goal& goal, const damaged_blocks& damaged)
      : catalog_{metadata}, goal_{goal}, damaged_{damaged} {}

  /// Blocks of one sort, with about `budget_bytes` live. Empty when nothing is left to do.
  [[nodiscard]] std::vector<block_row> next(std::uint64_t budget_bytes);

 private:
  [[nodiscard]] std::vector<block_row> below_limit(block_state state);
  [[nodiscard]] std::vector<block_row> at_other_level();
  [[nodiscard]] std::vector<block_row> worn();
  [[nodiscard]] std::vector<block_row> mergeable(block_state state);
  [[nodiscard]] std::vector<block_row> usable(std::vector<block_row> rows, block_id limit) const;
  [[nodiscard]] std::size_t query_limit() const;

  catalog& catalog_;
  const settle_goal& goal_;
  const damaged_blocks& damaged_;
  block_id level_checked_{};  ///< Blocks up to this one have the right level.
};

}  // namespace pleat::fs
