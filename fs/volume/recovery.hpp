#pragma once

#include <unordered_set>

#include "store/errors.hpp"
#include "volume/log_reader.hpp"

namespace pleat::fs {

inline constexpr const char* index_name = "index.db";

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
};

/// Opens the index and brings it up to the end of the log. One that is lost, damaged or too old
/// for that is rebuilt from the last checkpoint. If the log itself is broken, throws and changes
/// nothing.
[[nodiscard]] recovered_index recover(io::disk& disk, segment_set& segments, const store_uuid& uuid,
                                      const log_sink& log);

/// Replaces the index with one made from the last checkpoint and the records after it. Throws if
/// any is missing, up to `known`: the highest record that is known to have been durable.
void rebuild_index(io::disk& disk, segment_set& segments, const store_uuid& uuid, record_id known,
                   const log_sink& log);

/// Builds an index beside the old one, and then puts it in its place. `fill` returns the position
/// that it reached. The old index is kept under another name.
void replace_index(io::disk& disk, const store_uuid& uuid,
                   const std::function<log_position(index::database&)>& fill);

/// Whether a segment that was begun after the record with these counters has gone, while a later
/// one is there. It may have held more records.
[[nodiscard]] bool lacks_later_segment(const segment_set& segments, const state_row& last);

/// The counters that an intact record ends with.
[[nodiscard]] state_row state_in(segment_set& segments, const logged_record& record);

}  // namespace pleat::fs
