#pragma once

// The metadata of an open store, and the one lock that guards it.

#include <atomic>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>

#include "base/errors.hpp"
#include "database.hpp"

namespace pleat::fs {

/// A volume's live metadata: the index, and the changes that the next record will hold.
///
/// One lock guards it, and holding a `view`, an `edit` or a `control` is holding that lock. No
/// codec runs and no segment is read or written meanwhile. An edit is atomic, since records are
/// cut between edits.
///
/// Lock order in a volume: the settler's, the reclaimer's, the journal's, this one, and then those
/// of the write buffer, the block cache and the segments.
class catalog {
 public:
  class view;
  class edit;
  class control;
  class freeze;

  catalog(std::unique_ptr<index::database> index, log_sink log);

  /// `listener` is called, with the lock held, after an edit that is the first since
  /// `take_was_edited`, or after which much is unsaved (`urgent`). Set it before other threads
  /// edit.
  void on_change(std::function<void(bool urgent)> listener) { on_change_ = std::move(listener); }

  [[nodiscard]] view read();
  /// Waits while the catalog is frozen. Refuses with EROFS if it is not writable.
  [[nodiscard]] edit write();
  /// For the journal, which works while the catalog is frozen.
  [[nodiscard]] control take_control();

  void forbid_edits() { read_only_ = true; }
  /// Turns the volume read-only for good: memory and disk can no longer be brought to agree.
  void fail(std::string_view cause) noexcept;
  /// Throws EIO after `fail`.
  void require_healthy() const;
  [[nodiscard]] bool is_writable() const { return !read_only_ && !failed_; }

  /// About how many bytes of changes the index's file lacks.
  [[nodiscard]] std::uint64_t unsaved_bytes() const { return unsaved_bytes_; }
  /// Whether there were edits since the last call.
  [[nodiscard]] bool take_was_edited() { return was_edited_.exchange(false); }

 private:
  void apply(change what);
  void flush_inodes();
  [[nodiscard]] inode_row& recent_slot(inode_id id);

  const log_sink log_;
  std::function<void(bool)> on_change_ = [](bool /*urgent*/) {};
  std::atomic<bool> read_only_ = false;
  std::atomic<bool> failed_ = false;
  std::atomic<bool> was_edited_ = false;
  std::atomic<std::uint64_t> unsaved_bytes_ = 0;

  std::mutex mutex_;
  std::condition_variable thawed_;
  int freezes_ = 0;
  std::unique_ptr<index::database> index_;
  state_row state_;
  /// Newer than the index. Copying a file changes its inode half a dozen times.
  std::map<inode_id, inode_row> dirty_inodes_;
  /// Copies of the index's rows, each in the place that its id gives it. Listing, opening and
  /// reading a file all ask for its inode.
  std::vector<inode_row> recent_inodes_;
  std::vector<change> changes_;
};

class catalog::view {
 public:
  view(const view&) = delete;
  view& operator=(const view&) = delete;

  /// For everything but inodes and the counters, which may be newer here.
  [[nodiscard]] const index::database& index() const { return *catalog_.index_; }
  [[nodiscard]] const state_row& state() const { return catalog_.state_; }
  [[nodiscard]] std::optional<inode_row> find_inode(inode_id id) const;
  /// Refuses with ENOENT if there is none.
  [[nodiscard]] inode_row inode(inode_id id) const;
  /// The inodes that are newer here than in the index.
  [[nodiscard]] std::vector<inode_id> dirty_inodes() const;

 protected:
  friend class catalog;
  view(catalog& owner, std::unique_lock<std::mutex> lock)
      : catalog_{owner}, lock_{std::move(lock)} {}

  catalog& catalog_;
  std::unique_lock<std::mutex> lock_;
};

/// Check first, then change: an exception after the first `put` fails the volume, because half an
/// operation must never reach the log.
class catalog::edit : public view {
 public:
  ~edit();

  void put(change what);
  /// Puts an inode that is new, and counts it.
  void add_inode(const inode_row& row);
  void remove_inode(inode_id id);
  [[nodiscard]] std::uint64_t new_number();
  [[nodiscard]] block_id new_block_id();

 private:
  friend class catalog;
  using view::view;

  const int exceptions_at_start_ = std::uncaught_exceptions();
  bool has_changed_ = false;
};

class catalog::control : public view {
 public:
  [[nodiscard]] bool has_changes() const;
  /// The changes since the last call. The index is then up to date, but for the counters.
  [[nodiscard]] std::vector<change> take_changes();
  [[nodiscard]] index::database& writable_index() { return *catalog_.index_; }
  [[nodiscard]] state_row& writable_state() { return catalog_.state_; }
  void mark_saved() { catalog_.unsaved_bytes_ = 0; }

 private:
  friend class catalog;
  using view::view;
};

/// Makes edits wait, but not views, while it lives.
class catalog::freeze {
 public:
  explicit freeze(catalog& owner);
  ~freeze();
  freeze(const freeze&) = delete;
  freeze& operator=(const freeze&) = delete;

 private:
  catalog& catalog_;
};

}  // namespace pleat::fs
