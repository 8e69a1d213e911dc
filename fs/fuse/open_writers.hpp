#pragma once

#include <mutex>
#include <unordered_map>
#include <vector>

#include "rows.hpp"
#include "store/errors.hpp"

namespace pleat::fs {

/// The files that are open for writing. Only these can have data in the kernel's writeback cache
/// that the volume has not seen: closing a file flushes it.
///
/// Thread-safe.
class open_writers {
 public:
  struct file {
    inode_id id{};
    std::uint64_t handles = 0;
    /// The kernel has sent data, but not yet the mtime that goes with it.
    bool awaits_mtime = false;
    /// How many writes from the cache have been refused, and the errno of the last.
    std::uint64_t lost_writes = 0;
    int last_error = 0;
  };

  /// Returns how many of its writes have been lost so far.
  std::uint64_t open(inode_id id) {
    const std::scoped_lock lock{mutex_};
    file& opened = files_.try_emplace(id, file{id}).first->second;
    ++opened.handles;
    return opened.lost_writes;
  }

  void note_lost_write(inode_id id, int error) {
    const std::scoped_lock lock{mutex_};
    if (const auto found = files_.find(id); found != files_.end()) {
      ++found->second.lost_writes;
      found->second.last_error = error;
    }
  }

  /// Refuses with the last error if more than `known` of the file's writes have been lost.
  void require_no_lost_writes(inode_id id, std::uint64_t known = 0) const {
    const std::scoped_lock lock{mutex_};
    const auto found = files_.find(id);
    if (found != files_.end() && found->second.lost_writes > known) {
      throw refusal{static_cast<std::errc>(found->second.last_error)};
    }
  }

  /// Returns whether that was the last handle.
  bool release(inode_id id) {
    const std::scoped_lock lock{mutex_};
    const auto found = files_.find(id);
    if (found == files_.end() || --found->second.handles > 0) {
      return false;
    }
    files_.erase(found);
    return true;
  }

  void set_awaits_mtime(inode_id id, bool awaits) {
    const std::scoped_lock lock{mutex_};
    if (const auto found = files_.find(id); found != files_.end()) {
      found->second.awaits_mtime = awaits;
    }
  }

  [[nodiscard]] bool contains(inode_id id) const {
    const std::scoped_lock lock{mutex_};
    return files_.contains(id);
  }

  [[nodiscard]] std::vector<file> all() const {
    const std::scoped_lock lock{mutex_};
    std::vector<file> result;
    result.reserve(files_.size());
    for (const auto& [id, each] : files_) {
      result.push_back(each);
    }
    return result;
  }

 private:
  mutable std::mutex mutex_;
  std::unordered_map<inode_id, file> files_;
};

}  // namespace pleat::fs
