#include "fuse/adapter.hpp"

#include "store/waiting.hpp"

namespace pleat::fs {
namespace {

/// A handle for writing is one more than the number of writes that were lost before it was opened.
constexpr std::uint64_t read_only_handle = 0;
constexpr blksize_t preferred_io_size = 4096;
constexpr off_t directory_size = 4096;
constexpr std::uint64_t stat_block_size = 512;

timespec to_timespec(timestamp time) {
  return {.tv_sec = time.seconds, .tv_nsec = time.nanoseconds};
}

}  // namespace

struct stat adapter::stat_of(const inode_row& row) const {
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
  if (result.st_blocks == 0 && writers.contains(row.id)) {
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
  file.keep_cache = 1;
  file.fh = (file.flags & O_ACCMODE) == O_RDONLY ? read_only_handle : 1 + writers.open(id);
}

bool adapter::release_handle(inode_id id, const fuse_file_info& file) {
  return file.fh != read_only_handle && writers.release(id);
}

void adapter::require_no_lost_writes(inode_id id, const fuse_file_info& file) const {
  if (file.fh != read_only_handle) {
    writers.require_no_lost_writes(id, file.fh - 1);
  }
}

bool adapter::pull_dirty_pages(inode_id id) const {
  if (!writers.contains(id)) {
    return false;
  }
  wait_listener::announce();
  fuse_lowlevel_notify_inval_inode(session, number(id), 0, 0);
  return true;
}

void adapter::expire_attributes(inode_id id) const {
  fuse_lowlevel_notify_inval_inode(session, number(id), -1, 0);
}

int current_error(const adapter& self) noexcept {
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
    return is_disk_full(failure) ? ENOSPC : EIO;
  }
}

}  // namespace pleat::fs
