#pragma once

#include <sqlite3.h>

#include <string>

#include "disk.hpp"

namespace pleat::index {

/// Sends one SQLite connection's I/O through the seam, and checksums the database's pages: SQLite
/// would not notice a flipped bit in an extent, and a read would return another file's bytes.
///
/// It does no locking and has no shared memory, so the connection must use exclusive locking
/// mode. The store's own lock keeps other processes out.
class vfs {
 public:
  static constexpr int page_size = 4096;
  /// At the end of each page; the database must reserve them.
  static constexpr int checksum_size = 8;

  /// What the connection's files have in common.
  struct shared_state {
    io::disk& disk;
    /// SQLite ignores a failure in an automatic checkpoint, so all later writes fail too.
    bool sync_has_failed = false;
    /// Why a file last failed to open.
    int open_errno = 0;
  };

  explicit vfs(io::disk& disk);
  ~vfs();
  vfs(const vfs&) = delete;
  vfs& operator=(const vfs&) = delete;

  [[nodiscard]] const char* name() const { return name_.c_str(); }

 private:
  shared_state shared_;
  std::string name_;
  sqlite3_vfs methods_{};
};

}  // namespace pleat::index
