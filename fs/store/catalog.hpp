#pragma once

// The metadata of an open store, and the one lock that guards it.

#include <atomic>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <set>

#include "base/errors.hpp"
#include "base/fair_mutex.hpp"
#include "database.hpp"

namespace pleat::fs {

/// How many rows a job that grows with a file or the store may read under one hold of the lock, and
/// how many it may change. Changing a row may take a read of the disk.
inline constexpr std::size_t rows_per_slice = 2048;
inline constexpr std::size_t changes_per_slice = 256;

/// A volume's live metadata: the index, and the changes that the next record will hold.
///
/// One lock guards it, and holding a `view`, an `edit` or a `control` is holding that lock. No
/// codec runs meanwhile, nothing is written to the disk, and only the index is read. Work that
/// grows with a file or the store goes in slices. An edit is atomic, since records are cut between
/// edits.
///
/// Lock order in a volume: the settler's, the reclaimer's, the ledger's or the saver's, the
/// journal's, this one, and then those of the write buffer, the block cache and the segments.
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
  /// For one slice of a long job. It also waits while the catalog is about to be frozen.
  [[nodiscard]] edit write_slice();
  /// Only that wait, for a job whose slices are separate requests.
  void pause_between_slices();
  /// For the journal, which works while the catalog is frozen.
  [[nodiscard]] control take_control();

  void forbid_edits() { read_only_ = true; }
  /// Turns the volume read-only for good: memory and disk can no longer be brought to agree.
  void fail(std::string_view cause) noexcept;
  /// Runs `action`. A shortage passes on, as an error; any other failure also calls `fail`.
  void fail_unless_shortage(const std::function<void()>& action);
  /// Throws EIO after `fail`.
  void require_healthy() const;
  [[nodiscard]] bool is_writable() const { return !read_only_ && !failed_; }

  /// Changes with every edit of the inode or its extents, and with some others. It needs no lock.
  [[nodiscard]] std::uint64_t version_of(inode_id id) const {
    return versions_[number(id) % versions_.size()];
  }

  /// About how many bytes of changes the index's file lacks.
  [[nodiscard]] std::uint64_t unsaved_bytes() const { return unsaved_bytes_; }
  /// Whether those take so much memory that they should be saved now.
  [[nodiscard]] bool is_save_due() const { return is_save_due_; }
  /// The segments whose blocks have changed since the last call.
  [[nodiscard]] std::set<segment_id> take_changed_segments();
  /// The most steps that the index has taken under one hold of the lock, since the last call.
  [[nodiscard]] std::uint64_t take_longest_hold();
  /// Whether there were edits since the last call.
  [[nodiscard]] bool take_was_edited() { return was_edited_.exchange(false); }

 private:
  [[nodiscard]] edit write_after(const int& freezes);
  void apply_to_index(const change& what);
  void raise_version(const change& what);
  void flush_inodes();
  [[nodiscard]] inode_row& recent_slot(inode_id id);

  const log_sink log_;
  std::function<void(bool)> on_change_ = [](bool /*urgent*/) {};
  std::atomic<bool> read_only_ = false;
  std::atomic<bool> failed_ = false;
  std::atomic<bool> was_edited_ = false;
  std::atomic<std::uint64_t> unsaved_bytes_ = 0;
  std::atomic<bool> is_save_due_ = false;
  std::array<std::atomic<std::uint64_t>, 1021> versions_{};

  fair_mutex mutex_;
  std::condition_variable_any thawed_;
  int freezes_ = 0;
  int slice_freezes_ = 0;
  std::uint64_t longest_hold_ = 0;
  std::unique_ptr<index::database> index_;
  state_row state_;
  /// Newer than the index. Copying a file changes its inode half a dozen times.
  std::map<inode_id, inode_row> dirty_inodes_;
  /// Copies of the index's rows, each in the place that its id gives it. Listing, opening and
  /// reading a file all ask for its inode.
  std::vector<inode_row> recent_inodes_;
  std::vector<change> changes_;
  std::set<segment_id> changed_segments_;
  /// Orphans that nothing holds, and that were too large to delete in one edit.
  std::set<inode_id> condemned_;
  /// Until the extents that refer to it change.
  std::optional<block_id> watched_block_;
};

class catalog::view {
 public:
  ~view();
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
  /// An inode that `edit::condemn` was given, and that is still there.
  [[nodiscard]] std::optional<inode_id> next_condemned() const;
  /// Whether the block is the last that `edit::watch` was given, and still has the same extents.
  [[nodiscard]] bool is_undisturbed(block_id id) const { return catalog_.watched_block_ == id; }

 protected:
  friend class catalog;
  view(catalog& owner, std::unique_lock<fair_mutex> lock)
      : catalog_{owner}, lock_{std::move(lock)} {}

  catalog& catalog_;
  std::unique_lock<fair_mutex> lock_;
  std::uint64_t steps_at_start_ = index().steps();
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
  /// Leaves an orphan for the reclaimer to delete.
  void condemn(inode_id id) { catalog_.condemned_.insert(id); }
  /// For counting a block's extents over several holds of the lock. One block at a time.
  void watch(block_id id) { catalog_.watched_block_ = id; }
  /// An extent that refers to the block has been dropped. `put` sees the other changes itself.
  void disturb(block_id id);

 private:
  friend class catalog;
  using view::view;

  const int exceptions_at_start_ = std::uncaught_exceptions();
  bool has_changed_ = false;
};

class catalog::control : public view {
 public:
  [[nodiscard]] std::size_t change_count() const;
  /// The changes since the last call. The index is then up to date, but for the counters.
  [[nodiscard]] std::vector<change> take_changes();
  /// Changes the index alone, for rows that the caller logs itself.
  void apply(const change& what) { catalog_.apply_to_index(what); }
  [[nodiscard]] index::database& writable_index() { return *catalog_.index_; }
  /// The other must have the same rows.
  void swap_index(std::unique_ptr<index::database>& other);
  [[nodiscard]] state_row& writable_state() { return catalog_.state_; }
  void mark_saved();

 private:
  friend class catalog;
  using view::view;
};

/// Makes edits wait, but not views, while it lives.
class catalog::freeze {
 public:
  enum class scope { slices, all_edits };

  freeze(catalog& owner, scope of);
  ~freeze();
  freeze(const freeze&) = delete;
  freeze& operator=(const freeze&) = delete;

 private:
  catalog& catalog_;
  int& count_;
};

}  // namespace pleat::fs
