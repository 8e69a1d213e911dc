#pragma once

// A store's directory should hold one history: one chain of records, with the blocks that they
// name. Copying can break that. Two copies of a store that were both used, and then copied into one
// directory, leave a log that forks. A copy made while the store was in use has files from
// different moments. This finds out what the files do hold, and makes the directory hold just that.

#include <set>

#include "base/errors.hpp"
#include "store/recovery/log_reader.hpp"

namespace pleat::fs {

/// The refusal to open a store whose log forks.
class diverged_histories : public error {
 public:
  diverged_histories();
};

/// Throws `diverged_histories` unless each of the records, which are in the order of the log, could
/// have been written after the one before it.
void require_no_fork(segment_set& segments, std::span<const logged_record> records);

/// The records that lead up to `records[last]` by their checksums, as far back as they are there.
[[nodiscard]] std::vector<logged_record> chain_up_to(std::span<const logged_record> records,
                                                     std::size_t last);

/// Whether a chain reaches back to the checkpoint that its last record names.
[[nodiscard]] bool can_be_replayed(segment_set& segments, std::span<const logged_record> chain);

/// The store as it was at one record.
struct store_state {
  logged_record last_record;
  /// The segments that hold its records and its blocks.
  std::set<std::string> files;
  /// The latest ctime in it.
  timestamp last_change;
  bool has_all_blocks;
};

/// How to tell that a block is there: that its segment is long enough, or also that the frame at
/// its place is its own and not another history's.
enum class block_test { size, frame_header };

/// The latest state of a chain that has all its blocks, or else its last. The chain must be one
/// that can be replayed.
[[nodiscard]] store_state latest_state(io::disk& disk, segment_set& segments,
                                       std::span<const logged_record> chain, block_test test);

/// Makes `state` the end of the log, and sets aside every segment that it does not need. No byte is
/// lost: see disk/quarantine.hpp. Returns the names that the originals have now.
std::vector<std::string> keep_only(io::disk& disk, segment_set& segments, const store_state& state);

/// Such as "record 12, last changed 2026-03-01 14:05:09 UTC".
[[nodiscard]] std::string describe(const store_state& state);

}  // namespace pleat::fs
