#pragma once

// Lets the index's files follow the log, and takes snapshots of the index for long jobs.

#include "store/journal.hpp"

namespace pleat::fs {

/// All the disk work of the index but reading happens here, without the catalog's lock. The index's
/// files may lag the log, but never lead it.
///
/// With no room on the disk, the files stay behind and the next call tries again. Any failure other
/// than a shortage turns the volume read-only. Thread-safe.
class index_saver {
 public:
  class snapshot;

  index_saver(io::disk& disk, catalog& metadata, journal& log, segment_set& segments,
              space_reserve& reserve);

  /// Commits, and writes the index's changes without a sync.
  void save();
  /// For long jobs to call between slices, so that unsaved changes do not fill the memory.
  void save_if_due();
  /// Saves, and empties the index's write-ahead log.
  void flush();
  /// Makes what has been saved durable.
  void sync();
  /// Replaces the index by a copy with full pages. Work goes on meanwhile.
  void vacuum(const std::stop_token& stop);

  /// As of the last save: replay, or a snapshot, may need the records in this segment and later.
  [[nodiscard]] segment_id first_needed_log();

 private:
  void save_locked();
  bool flush_locked();
  /// Runs `write(index::buffered_pages&)`. Returns false if there was no room.
  template <typename Write>
  bool write_files(Write write);
  void catch_up(index::database& copy, const log_position& end);
  void switch_to(std::unique_ptr<index::database> copy, snapshot& source);

  io::disk& disk_;
  catalog& catalog_;
  journal& journal_;
  segment_set& segments_;
  space_reserve& reserve_;

  /// Held for as long as a snapshot lives, and taken before the other.
  std::mutex snapshot_mutex_;
  std::mutex mutex_;
  index::buffered_pages* files_ = nullptr;  ///< Of the catalog's index. Null before the first save.
  log_position committed_;
  /// The segments in which the last checkpoint begins, the index's files end, and the checkpoint of
  /// the snapshot begins.
  segment_id checkpoint_segment_;
  segment_id written_segment_;
  std::optional<segment_id> held_segment_;
};

/// The index as of one commit, on a connection of its own, with the records that lead to it. Nobody
/// waits for it but another snapshot. For one thread.
class index_saver::snapshot {
 public:
  /// Once `stop` is requested, long queries fail.
  snapshot(index_saver& owner, const std::stop_token& stop);
  ~snapshot();
  snapshot(const snapshot&) = delete;
  snapshot& operator=(const snapshot&) = delete;

  [[nodiscard]] const index::database& index() const { return *index_; }

 private:
  friend class index_saver;

  index_saver& owner_;
  const std::scoped_lock<std::mutex> only_one_;
  std::unique_ptr<index::database> index_;
  /// Whether the index's database file holds exactly this, for as long as the snapshot lives.
  bool is_flushed_ = false;
};

}  // namespace pleat::fs
