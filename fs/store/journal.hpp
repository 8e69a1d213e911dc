#pragma once

// Makes changes durable: commits and checkpoints.

#include <atomic>
#include <stop_token>

#include "store/write_buffer.hpp"

namespace pleat::fs {

/// Writes the catalog's changes to the log.
///
/// A lack of room, memory or descriptors throws and loses nothing: the next commit tries again. Any
/// other failure turns the volume read-only. Thread-safe.
class journal {
 public:
  journal(catalog& metadata, write_buffer& buffer, segment_set& segments, space_reserve& reserve,
          const log_position& position, bool ends_closed);

  /// Makes all that was done before the call durable. Callers that overlap share one sync.
  void commit();

  /// Commits, and runs `action` at a moment when the log has every edit. Edits wait for the action,
  /// but not for the sync, which follows it. So the action must leave no trace on the disk.
  void at_commit(const std::function<void(const log_position&)>& action);
  /// The end of the log.
  [[nodiscard]] log_position position();

  /// Restates all the metadata in the log, a record at a time while work goes on, so that earlier
  /// records are no longer needed. Stopping leaves the previous checkpoint in force. One at a time.
  void checkpoint(const std::stop_token& stop, const std::function<void()>& between_records);
  [[nodiscard]] bool ends_with_checkpoint();

  /// Commits, and adds an empty record as proof that the last real one was durable. Returns
  /// false if there was no room for that.
  bool finish();

 private:
  /// Adds rows to a record, as they are at its cut.
  using restatement = std::function<void(const index::database&, std::vector<change>&)>;

  void commit_locked(const restatement& restate = nullptr);
  void append_record(const restatement& restate);
  void sync_record();
  template <typename Action>
  void failing_volume(Action action);
  /// Throws unless the records from `first` to `end` read back intact from the disk itself.
  void require_on_disk(segment_id first_segment, record_id first, const log_position& end);

  catalog& catalog_;
  write_buffer& buffer_;
  segment_set& segments_;
  space_reserve& reserve_;
  std::atomic<std::uint64_t> commits_begun_ = 0;

  fair_mutex mutex_;
  std::uint64_t last_commit_done_ = 0;
  log_position position_;
  bool is_synced_ = true;
  /// The last record, if the log ended with an empty one at opening.
  const record_id closing_record_;
  record_id end_of_checkpoint_{};
  std::uint64_t record_bytes_ = 0;  ///< Written since opening.
  /// Taken from the catalog, but not yet in a record.
  std::vector<change> unlogged_;
};

}  // namespace pleat::fs
