#pragma once

// What the handlers of FUSE requests share. They translate, and leave the work to the volume.

#include <fuse_lowlevel.h>

#include "fuse/open_writers.hpp"
#include "volume/volume.hpp"

namespace pleat::fs {

/// Every change comes through the kernel, so it may keep what it is told for as long as it likes.
inline constexpr double cache_seconds = 365.0 * 24 * 3600;

/// The mount options that are the daemon's to honour.
struct mount_rules {
  /// `allow_root`. libfuse then turns other users away when they open a file or a directory, and
  /// lets anyone read and list.
  bool checks_opens = false;
  /// `dirsync`, or `sync`, of which the kernel sees only to the data.
  bool syncs_names = false;
};

struct adapter {
  volume& files;
  log_sink log;
  mount_rules rules;
  fuse_session* session = nullptr;
  std::atomic<bool> skips_opendir = false;
  std::atomic<bool> skips_open = false;
  std::atomic<bool> privilege_offer_is_due = false;
  open_writers writers;

  [[nodiscard]] struct stat stat_of(const inode_row& row) const;
  [[nodiscard]] fuse_entry_param entry_of(const inode_row& row) const;

  /// Replies with an inode that the volume has just referenced for the kernel.
  void reply_entry(fuse_req_t request, const inode_row& row) const;

  void open_handle(inode_id id, fuse_file_info& file);
  /// Returns whether that was the file's last handle for writing.
  bool release_handle(inode_id id, const fuse_file_info& file);
  /// Refuses if cached writes to the file have failed since this handle was opened for writing.
  void require_no_lost_writes(inode_id id, const fuse_file_info& file) const;

  /// If the file is open for writing, has the kernel send its dirty pages, and waits for them.
  /// Other threads serve those writes, so hold no lock. Returns whether it was open.
  bool pull_dirty_pages(inode_id id) const;
  void expire_attributes(inode_id id) const;
};

/// The errno for the exception being handled. Logs it, unless it is an ordinary refusal.
[[nodiscard]] int current_error(const adapter& self) noexcept;

/// For work whose failure has nobody to hear of it.
template <typename Action>
void logging_failure(const adapter& self, Action action) noexcept {
  try {
    action();
  } catch (...) {
    static_cast<void>(current_error(self));
  }
}

/// Runs `handler(adapter&)`, which must reply unless it throws.
template <typename Handler>
void serve(fuse_req_t request, Handler handler) noexcept {
  adapter& self = *static_cast<adapter*>(fuse_req_userdata(request));
  try {
    handler(self);
  } catch (...) {
    fuse_reply_err(request, current_error(self));
  }
}

/// For requests whose reply is only success or failure.
template <typename Action>
void serve_plain(fuse_req_t request, Action action) noexcept {
  serve(request, [&](adapter& self) {
    action(self);
    fuse_reply_err(request, 0);
  });
}

void add_name_handlers(fuse_lowlevel_ops& handlers);
void add_attribute_handlers(fuse_lowlevel_ops& handlers);
void add_data_handlers(fuse_lowlevel_ops& handlers);

}  // namespace pleat::fs
