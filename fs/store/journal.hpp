#pragma once

// Makes changes durable: commits and checkpoints.

#include <atomic>
#include <stop_token>

#include "store/write_buffer.hpp"

namespace pleat::fs {

/// What the store held at one moment when all of it was durable.
struct durable_state {
  std::vector<segment_info> segments;
  std::vector<index::segment_usage> usage;
  /// Replay may need the records in this segment and later ones.
  segment_id first_needed_log;
  index::database_size index_size;
};

/// Writes the catalog's changes to the log, and lets the index's file follow.
///
/// A lack of room, memory or descriptors throws and loses nothing: the next commit tries again. Any
/// other failure turns the volume read-only. Thread-safe.
class journal {
 public:
  journal(catalog& metadata, write_buffer& buffer, segment_set& segments, space_reserve& reserve,
          const log_position& position, bool ends_closed);

  /// Makes all that was done before the call durable. Callers that overlap share one sync.
  void commit();

  /// Commits, and then commits the index's transaction, if there is room for that.
  durable_state save_index();

  /// Saves the index and empties its write-ahead log, first rewriting it if `vacuum`.
  void flush_index(bool vacuum);

  /// Restates all the metadata in the log, a record at a time while work goes on, so that earlier
  /// records are no longer needed. Stopping leaves the previous checkpoint in force. One at a time.
  void checkpoint(const std::stop_token& stop);
  [[nodiscard]] bool ends_with_checkpoint();

  /// Commits, and adds an empty record as proof that the last real one was durable. Returns
  /// false if there was no room for that.
  bool finish();

  /// Commits, and runs `action` with the log and the catalog in agreement. Edits wait meanwhile.
  void while_quiesced(const std::function<void(const log_position&)>& action);

 private:
  /// Adds rows to a record, as they are at its cut.
  using restatement = std::function<void(const index::database&, std::vector<change>&)>;

  void commit_locked(const restatement& restate = nullptr);
  void write_record(const restatement& restate);
  /// Throws unless the records from `first` to `last` read back intact from the disk itself.
  void require_on_disk(segment_id first_segment, record_id first, record_id last);
  /// Redoes, from the log, a transaction that a failed commit undid.
  void restore(index::database& index);
  /// Returns false if there was no room.
  bool commit_index(catalog::control& control);
  template <typename Action>
  void failing_volume(Action action);

  catalog& catalog_;
  write_buffer& buffer_;
  segment_set& segments_;
  space_reserve& reserve_;
  std::atomic<std::uint64_t> commits_begun_ = 0;

  std::mutex mutex_;
  std::uint64_t last_commit_done_ = 0;
  log_position position_;
  /// The last record, if the log ended with an empty one at opening.
  const record_id closing_record_;
  record_id end_of_checkpoint_{};
  std::uint64_t record_bytes_ = 0;  ///< Written since opening.
  /// Taken from the catalog, but not yet in a record.
  std::vector<change> unlogged_;
};

}  // namespace pleat::fs
