#pragma once

// Proves that a block is intact on the disk before another copy of its data is given up.

#include <map>
#include <set>

#include "base/errors.hpp"
#include "store/segment_set.hpp"

namespace pleat::fs {

/// Reads blocks from the disk itself, past pleat's cache and the kernel's. Before a copy of some
/// data is given up, the one that stays must pass this. Each block is read once, so an object
/// should serve one short piece of work. Not thread-safe.
class disk_verifier {
 public:
  explicit disk_verifier(segment_set& segments) : segments_{segments} {}

  /// Throws EIO if the block is damaged. Its segment must be pinned, and synced.
  void require_intact(const block_row& row) {
    if (!verdicts_.contains(row.id)) {
      verdicts_[row.id] = read_and_judge(row);
    }
    if (!verdicts_.at(row.id)) {
      throw error{"block " + std::to_string(number(row.id)) + " in segment " +
                  std::to_string(number(row.segment)) + " reads back damaged from the disk"};
    }
  }

 private:
  bool read_and_judge(const block_row& row) {
    try {
      if (uncached_.insert(row.segment).second) {
        segments_.drop_cache(row.segment);
      }
      return block_is_intact(segments_.read_payload(row.segment, row.offset, row.stored_size),
                             segments_.key_of(row.id));
    } catch (const std::system_error& failure) {
      if (is_shortage(failure)) {
        throw;
      }
      return false;
    }
  }

  segment_set& segments_;
  std::set<segment_id> uncached_;
  std::map<block_id, bool> verdicts_;
};

}  // namespace pleat::fs
