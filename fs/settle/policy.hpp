#pragma once

// The settings of one run of the settler, and the parts that each of its steps works with.

#include <set>

#include "settle/throttle.hpp"
#include "store/access_map.hpp"
#include "store/packing.hpp"
#include "store/reading/block_reader.hpp"
#include "store/reclaimer.hpp"

namespace pleat::fs {

enum class settle_task {
  usual,
  /// Only to give small blocks to what has been found to be read at random.
  split_for_random_reads,
  /// Only to give large blocks back to what no longer is.
  join_cold_blocks,
};

/// What a run of the settler is to achieve.
struct settle_policy {
  cleanup_level how = cleanup_level::routine;
  options coding;
  /// The block sizes for each level.
  std::array<block_sizes, 3> sizes{};
  /// And for data that is used at random.
  std::uint32_t small_block_size = 0;
  settle_task task = settle_task::usual;
  /// Fresh blocks with lower ids are old enough to settle. A thorough run leaves every block from
  /// this id on alone, so that it does not rewrite its own output for ever.
  block_id limit{};
  /// Whether blocks that were settled at another level are rewritten.
  bool change_level = false;

  [[nodiscard]] bool is_at_other_level(const block_row& row) const {
    return row.level != number(coding_override::unpack(row.overrides).over(coding).level) &&
           row.codec != number(codec::raw);
  }
  /// Whether bytes that are in small blocks, with no attribute that asks for it, are to stay there.
  /// What was read before the store was opened is unknown, so the background waits to see.
  [[nodiscard]] bool keeps_small_blocks(const access_map& access, inode_id file,
                                        std::uint64_t offset) const {
    return how == cleanup_level::thorough ? access.is_random(file, offset)
                                          : !access.is_cold(file, offset);
  }
  [[nodiscard]] block_sizes sizes_for(const coding_override& asked) const {
    return asked.is_random ? block_sizes{small_block_size, small_block_size}
                           : sizes.at(number(asked.over(coding).level));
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
  segment_ledger& ledger;
  index_saver& saver;
  const heat_map& heat;
  access_map& access;
  background_throttle& throttle;
  damaged_blocks& damaged;
  const log_sink& log;
};

}  // namespace pleat::fs
