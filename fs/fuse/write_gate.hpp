#pragma once

// Makes `write` calls fail when their data could not be stored, although the kernel's cache hides
// those calls from the daemon.

#include <atomic>
#include <mutex>
#include <optional>
#include <set>
#include <unordered_map>
#include <vector>

#include "base/range_set.hpp"
#include "rows.hpp"

namespace pleat::fs {

/// A descriptor that is open for writing, as the kernel names it in its requests.
enum class write_handle : std::uint64_t { none = 0 };

/// Knows which files are open for writing, and decides when a `write` call on one must fail.
///
/// With the writeback cache, `write` only fills the kernel's pages, and the daemon gets them later.
/// If it cannot store them then, the write is lost. But before each `write` the kernel asks for the
/// file's attributes if they have expired, and passes on an error. So the adapter keeps the
/// attributes of a *gated* file expired, and answers that request with the verdict from here.
///
/// Thread-safe.
class write_gate {
 public:
  /// Refuses with EROFS after `close_for_good`.
  [[nodiscard]] write_handle open(inode_id id, bool is_write_only);
  /// Returns whether that was the file's last handle for writing.
  bool release(write_handle handle);
  /// Only such a file can have data in the kernel's cache that the volume has not seen.
  [[nodiscard]] bool is_open(inode_id id) const;
  [[nodiscard]] std::vector<inode_id> open_files() const;

  /// Whether the kernel has sent data, but not yet the mtime that goes with it.
  [[nodiscard]] bool awaits_mtime(inode_id id) const;
  void set_awaits_mtime(inode_id id, bool awaits);

  /// Whether the kernel must ask before the next `write` to the file.
  [[nodiscard]] bool is_gated(inode_id id) const;
  /// Refuses a `write` call if the handle has not yet been told of a lost write, or the daemon is
  /// stopping. Otherwise returns how much room the volume must have for the call to go ahead.
  [[nodiscard]] std::uint64_t room_needed_by(write_handle handle);
  /// The volume has that room, so the handle's file takes data past its lost writes again.
  void let_through(write_handle handle);

  /// Records whether the volume is refusing data. Returns whether that has changed.
  bool set_refusing(bool is_refusing) { return is_refusing_.exchange(is_refusing) != is_refusing; }
  /// From now on, every `write` call fails.
  void close_for_good();
  [[nodiscard]] bool is_closed() const { return is_closed_; }

  void note_lost_write(inode_id id, byte_range range, int error);
  /// The range has been written again, punched or cut off, so nothing in it is lost any more.
  void note_replaced(inode_id id, byte_range range);
  /// The errno of the last lost write, while the kernel's size for the file may include lost data
  /// and no writer has gone on knowingly. Data past the end would then leave a hole behind it.
  [[nodiscard]] std::optional<int> blocking_error(inode_id id) const;
  /// The kernel has dropped the inode, and will next take its size from the volume.
  void note_forgotten(inode_id id, bool is_deleted);
  [[nodiscard]] bool has_lost_data(inode_id id) const;

  /// Refuses if a write to the handle's file has been lost since it was opened.
  void require_no_loss_since_opening(write_handle handle) const;
  /// Refuses if the file lacks data that was written to it.
  void require_complete(inode_id id) const;

 private:
  /// Lost writes are numbered from 1, across all files.
  using loss_number = std::uint64_t;

  struct handle_state {
    inode_id file;
    bool is_write_only;
    loss_number last_before_opening;
    loss_number last_reported;
  };

  struct open_file {
    std::set<write_handle> handles;
    bool awaits_mtime = false;
  };

  /// It outlasts the file's handles, since a program may ignore the result of `close`.
  struct file_losses {
    range_set missing;
    loss_number last = 0;
    int error = 0;
    bool is_blocking = false;
    /// Some `write` call has failed because of them.
    bool is_reported = false;
  };

  [[nodiscard]] const file_losses* losses_of(inode_id id) const;
  void erase_if_made_good(inode_id id);

  std::atomic<bool> is_refusing_ = false;
  std::atomic<bool> is_closed_ = false;

  mutable std::mutex mutex_;
  write_handle last_handle_ = write_handle::none;
  loss_number last_loss_ = 0;
  std::unordered_map<write_handle, handle_state> handles_;
  std::unordered_map<inode_id, open_file> files_;
  std::unordered_map<inode_id, file_losses> losses_;
};

}  // namespace pleat::fs
