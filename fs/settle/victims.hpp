#pragma once

// The first step of a round of settling: choosing the blocks to rewrite, which are called victims.

#include "settle/policy.hpp"

namespace pleat::fs {

/// Provisional blocks, and when to look at each again.
using cooling_blocks = std::map<block_id, steady_time>;

/// Picks blocks whose live bytes should move to new ones. Its cost is in proportion to the work
/// that there is, not to the store.
class victim_finder {
 public:
  victim_finder(const settle_context& context, const settle_policy& policy, cooling_blocks& cooling,
                std::stop_token stop)
      : catalog_{context.metadata},
        segments_{context.segments},
        ledger_{context.ledger},
        space_{context.space},
        heat_{context.heat},
        access_{context.access},
        policy_{policy},
        throttle_{context.throttle},
        damaged_{context.damaged},
        stop_{std::move(stop)},
        cooling_{cooling} {}

  /// Blocks of one sort, with about `budget_bytes` live. Empty when nothing is left to do.
  [[nodiscard]] std::vector<block_row> next(std::uint64_t budget_bytes);
  /// Whether it has come upon blocks for random access, or asked for some.
  [[nodiscard]] bool has_seen_small_blocks() const { return has_seen_small_blocks_; }

 private:
  [[nodiscard]] std::vector<block_row> usual_victims();
  [[nodiscard]] std::vector<block_row> read_at_random(std::uint64_t budget_bytes);
  [[nodiscard]] bool is_coded_otherwise(const block_row& row);
  [[nodiscard]] std::vector<block_row> below_limit(block_state state);
  [[nodiscard]] std::vector<block_row> coded_otherwise();
  [[nodiscard]] bool lacks_its_overrides(const block_row& row);
  [[nodiscard]] std::vector<block_row> cooled();
  [[nodiscard]] std::vector<block_row> worn();
  [[nodiscard]] std::vector<block_row> mergeable(block_state state);
  [[nodiscard]] std::vector<block_row> usable(std::vector<block_row> rows, block_id limit) const;
  [[nodiscard]] std::vector<block_row> in_state(block_state state, std::size_t extra = 0);
  [[nodiscard]] bool is_wasteful() const;

  catalog& catalog_;
  const segment_set& segments_;
  segment_ledger& ledger_;
  reclaimer& space_;
  const heat_map& heat_;
  access_map& access_;
  const settle_policy& policy_;
  background_throttle& throttle_;
  const damaged_blocks& damaged_;
  const std::stop_token stop_;
  cooling_blocks& cooling_;
  block_id coding_checked_{};  ///< Blocks up to this one are coded as they should be.
  bool has_seen_small_blocks_ = false;
  std::optional<bool> has_overrides_;
  override_finder overrides_;
};

}  // namespace pleat::fs
