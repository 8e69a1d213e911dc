#pragma once

// What the handlers of FUSE requests share. They translate, and leave the work to the volume.

#include <fuse_lowlevel.h>

#include "fuse/session.hpp"
#include "fuse/write_gate.hpp"
#include "volume/volume.hpp"

namespace pleat::fs {

/// Every change comes through the kernel, so it may keep what it is told for as long as it likes.
inline constexpr double cache_seconds = 365.0 * 24 * 3600;

[[nodiscard]] inline write_handle handle_of(const fuse_file_info& file) {
  return write_handle{file.fh};
}

struct adapter {
  volume& files;
  log_sink log;
  ioctl_handler answer_ioctl;
  /// `allow_root`. libfuse then turns other users away when they open a file or a directory, and
  /// lets anyone read and list.
  bool checks_opens = false;
  /// `dirsync`, or `sync`, of which the kernel sees only to the data.
  std::atomic<bool> syncs_names = false;
  fuse_session* session = nullptr;
  std::atomic<bool> skips_opendir = false;
  std::atomic<bool> skips_open = false;
  std::atomic<bool> privilege_offer_is_due = false;
  std::atomic<std::uint64_t> write_requests = 0;
  write_gate writers;

  /// The attributes for a reply. Those of a gated file are expired first, which makes the kernel
  /// take the reply for outdated and ask again next time.
  [[nodiscard]] struct stat stat_of(const inode_row& row) const;
  [[nodiscard]] fuse_entry_param entry_of(const inode_row& row) const;

  /// Replies with an inode that the volume has just referenced for the kernel.
  void reply_entry(fuse_req_t request, const inode_row& row) const;

  void open_handle(inode_id id, fuse_file_info& file);

  /// Refuses unless the volume would take `size` bytes, and lets the gate know.
  void require_room(std::uint64_t size);
  /// The volume has refused data, so writers are to be turned away until it has room.
  void note_refusal();

  /// If the file is open for writing, has the kernel send its dirty pages, and waits for them.
  void pull_dirty_pages(inode_id id) const;
  /// Has the kernel write back and drop a file's pages, or drop a directory's listing.
  void drop_pages(inode_id id, byte_range range = {0, max_file_size}) const;
  /// Has the kernel drop an inode that nobody has open, and with it the size that it believes in.
  void drop_inode(inode_id id) const;
  void expire_attributes(inode_id id) const;
  void expire_if_gated(inode_id id) const;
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
