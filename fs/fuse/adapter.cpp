#include "fuse/adapter.hpp"

#include "base/wait_listener.hpp"

namespace pleat::fs {
namespace {

constexpr blksize_t preferred_io_size = 4096;
constexpr off_t directory_size = 4096;
constexpr std::uint64_t stat_block_size = 512;

timespec to_timespec(timestamp time) {
  return {.tv_sec = time.seconds, .tv_nsec = time.nanoseconds};
}

/// The kernel may need further requests served before a notification returns. So hold no lock.
void require_other_thread_to_serve() {
  if (!wait_listener::announce()) {
    throw refusal{std::errc::not_enough_memory};
  }
}

int error_for_current_exception(const adapter& self) {
  try {
    throw;
  } catch (const refusal& answer) {
    return answer.code().value();
  } catch (const std::bad_alloc&) {
    return ENOMEM;
  } catch (const index::failure& failure) {
    self.log(std::string{failure.what()} + "; unmount, and run pleat check --repair");
    return EIO;
  } catch (const std::exception& failure) {
    self.log(failure.what());
    // The errno of a fault in the store, such as ENOENT for a segment, would mislead the caller.
    if (!is_shortage(failure)) {
      return EIO;
    }
    return is_disk_full(failure) ? ENOSPC : ENOMEM;
  }
}

}  // namespace

struct stat adapter::stat_of(const inode_row& row) const {
  expire_if_gated(row.id);
  struct stat result {};
  result.st_ino = number(row.id);
  result.st_mode = row.mode;
  result.st_nlink = row.links;
  result.st_uid = row.uid;
  result.st_gid = row.gid;
  result.st_rdev = row.device;
  result.st_size = S_ISDIR(row.mode) ? directory_size : static_cast<off_t>(row.size);
  result.st_blksize = preferred_io_size;
  result.st_blocks = static_cast<blkcnt_t>((row.allocated + stat_block_size - 1) / stat_block_size);
  // tar -S takes a file with no blocks for one big hole, and its data may be in the kernel's cache.
  if (result.st_blocks == 0 && writers.is_open(row.id)) {
    result.st_blocks = 1;
  }
  result.st_atim = to_timespec(row.atime);
  result.st_mtim = to_timespec(row.mtime);
  result.st_ctim = to_timespec(row.ctime);
  return result;
}

fuse_entry_param adapter::entry_of(const inode_row& row) const {
  // Inode numbers are never reused, so one generation serves them all.
  return {.ino = number(row.id),
          .generation = 0,
          .attr = stat_of(row),
          .attr_timeout = cache_seconds,
          .entry_timeout = cache_seconds};
}

void adapter::reply_entry(fuse_req_t request, const inode_row& row) const {
  const fuse_entry_param entry = entry_of(row);
  // If the reply is lost the kernel will never forget the inode, which then stays until unmounting.
  fuse_reply_entry(request, &entry);
}

void adapter::open_handle(inode_id id, fuse_file_info& file) {
  const int access = file.flags & O_ACCMODE;
  file.keep_cache = 1;
  file.fh = number(access == O_RDONLY ? write_handle::none : writers.open(id, access == O_WRONLY));
}

void adapter::require_room(std::uint64_t size) {
  try {
    files.data().require_room(size);
  } catch (const refusal&) {
    note_refusal();
    throw;
  }
  writers.set_refusing(false);
}

void adapter::note_refusal() {
  if (writers.set_refusing(true)) {
    for (const inode_id id : writers.open_files()) {
      expire_if_gated(id);
    }
  }
}

void adapter::pull_dirty_pages(inode_id id) const {
  if (writers.is_open(id)) {
    drop_pages(id);
  }
}

void adapter::drop_pages(inode_id id, byte_range range) const {
  require_other_thread_to_serve();
  const std::uint64_t length = range.end >= max_file_size ? 0 : range.size();  // Zero means all.
  fuse_lowlevel_notify_inval_inode(session, number(id), static_cast<off_t>(range.begin),
                                   static_cast<off_t>(length));
}

void adapter::drop_inode(inode_id id) const {
  if (const auto entry = files.names().last_name_of(id)) {
    require_other_thread_to_serve();
    fuse_lowlevel_notify_inval_entry(session, number(entry->parent), entry->name.data(),
                                     entry->name.size());
  }
}

void adapter::expire_attributes(inode_id id) const {
  fuse_lowlevel_notify_inval_inode(session, number(id), -1, 0);
}

void adapter::expire_if_gated(inode_id id) const {
  if (writers.is_gated(id)) {
    expire_attributes(id);
  }
}

int current_error(const adapter& self) noexcept {
  try {
    return error_for_current_exception(self);
  } catch (...) {
    return ENOMEM;  // There was not even memory to log it.
  }
}

}  // namespace pleat::fs
