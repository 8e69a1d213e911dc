#pragma once

// Brings the index up to date with the log when a store is opened, after a crash too.

#include <unordered_set>

#include "base/errors.hpp"
#include "disk/claimed_disk.hpp"
#include "store/recovery/log_reader.hpp"

namespace pleat::fs {

inline constexpr const char* index_name = "index.db";
inline constexpr const char* index_draft_name = "index.new";

struct recovered_index {
  /// Its open transaction holds what was replayed.
  std::unique_ptr<index::database> index;
  /// The end of the log.
  log_position position;
  /// What was wrong with the index, if it had to be rebuilt.
  std::string rebuilt_because;
  /// If it is that of an archive: the file, and the files whose extents are lost, not holes.
  std::shared_ptr<io::file> archive;
  std::unordered_set<inode_id> incomplete_files;
  /// If the store was a copy whose files did not fit together: which earlier state it opened as.
  std::string rolled_back_to;
  /// Whether the log ends as it does when a store is closed.
  bool ends_closed = false;
};

[[nodiscard]] inline std::string rollback_notice(const recovered_index& opened) {
  return "it was copied while in use, and is whole only up to " + opened.rolled_back_to;
}

/// Opens the index and brings it up to the end of the log. One that is lost, damaged, too old for
/// that or an unknown writer's is rebuilt from the last checkpoint. A copy of a store that was in
/// use goes back to the latest state that it has in full. If the log is broken or forks, throws and
/// changes nothing.
[[nodiscard]] recovered_index recover(io::disk& disk, segment_set& segments, last_writer previous,
                                      const log_sink& log);

/// Sets aside the segments that nothing needs. Only a crash of this store's own writer explains
/// such segments; otherwise they may hold the only copy of something.
void set_strays_aside(segment_set& segments, const recovered_index& opened, const log_sink& log);

/// Replaces the index with one made from the last checkpoint and the records after it. Throws if
/// any is missing, up to `known`: the highest record that is known to have been durable.
void rebuild_index(io::disk& disk, segment_set& segments, record_id known, const log_sink& log);

/// Builds an index beside the old one, and then puts it in its place. `fill` returns the position
/// that it reached. The old index is kept under another name.
void replace_index(io::disk& disk, const store_uuid& uuid,
                   const std::function<log_position(index::database&)>& fill);

/// Removes what an unfinished rebuild or vacuum has left.
void discard_index_draft(io::disk& disk);

/// Leaves the store with no index. The old one is kept under another name.
void set_index_aside(io::disk& disk);

/// Whether a segment that was begun after the record with these counters has gone, while a later
/// one is there. It may have held more records.
[[nodiscard]] bool lacks_later_segment(const segment_set& segments, const state_row& last);

}  // namespace pleat::fs
