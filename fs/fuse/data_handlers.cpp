// Requests about the bytes of files. There are none for locks, which the kernel then keeps itself.

#include <linux/falloc.h>
#include <sys/utsname.h>

#include <sstream>

#include "fuse/adapter.hpp"
#include "fuse/privileges.hpp"

namespace pleat::fs {
namespace {

void on_open(fuse_req_t request, fuse_ino_t inode, fuse_file_info* file) {
  serve(request, [&](adapter& self) {
    // With nothing to write, opening and closing are no news. This tells the kernel to stop asking.
    if (self.skips_open) {
      throw refusal{std::errc::function_not_supported};
    }
    const inode_id id{inode};
    const bool writes = (file->flags & O_ACCMODE) != O_RDONLY;
    const bool looks_empty = writes && self.files.inodes().get(id).allocated == 0;
    if (writes) {
      // On a full disk the file still opens, to be read or cut short, but it is gated.
      logging_failure(self, [&] { self.require_room(1); });
    }
    self.open_handle(id, *file);
    // Its st_blocks is no longer zero: see stat_of.
    looks_empty ? self.expire_attributes(id) : self.expire_if_gated(id);
    if (fuse_reply_open(request, file) != 0) {
      self.writers.release(handle_of(*file));
    }
  });
}

void on_release(fuse_req_t request, fuse_ino_t inode, fuse_file_info* file) {
  adapter& self = *static_cast<adapter*>(fuse_req_userdata(request));
  const inode_id id{inode};
  const bool was_last = self.writers.release(handle_of(*file));
  serve_plain(request, [&](adapter& /*self*/) {
    if (was_last && self.files.inodes().get(id).allocated == 0) {
      self.expire_attributes(id);
    }
  });
  // The kernel's size and pages still show the lost data. It holds the inode until the reply.
  if (was_last && self.writers.blocking_error(id)) {
    logging_failure(self, [&] { self.drop_inode(id); });
  }
}

void on_read(fuse_req_t request, fuse_ino_t inode, std::size_t size, off_t offset,
             fuse_file_info* /*file*/) {
  serve(request, [&](adapter& self) {
    const inode_id id{inode};
    // A page that came back now could be dirtied through a mapping, and would never be stored.
    if (self.writers.is_closed() && self.writers.is_open(id)) {
      throw refusal{std::errc::not_connected};
    }
    const auto buffer = std::make_unique_for_overwrite<std::uint8_t[]>(size);
    const std::size_t count = self.files.data().read(id, offset, {buffer.get(), size});
    fuse_reply_buf(request, reinterpret_cast<const char*>(buffer.get()), count);
  });
}

/// The kernel goes on sending what it had cached behind a lost write.
void refuse_past_lost_end(adapter& self, inode_id id, std::uint64_t offset) {
  if (const auto error = self.writers.blocking_error(id);
      error && offset > self.files.inodes().get(id).size) {
    throw refusal{static_cast<std::errc>(*error)};
  }
}

void note_lost_write(adapter& self, inode_id id, byte_range range, int error) {
  const bool is_first = !self.writers.has_lost_data(id);
  self.writers.note_lost_write(id, range, error);
  self.expire_attributes(id);
  self.note_refusal();
  if (is_first) {
    self.log("a cached write to inode " + std::to_string(number(id)) +
             " was lost: " + std::generic_category().message(error));
  }
}

void on_write(fuse_req_t request, fuse_ino_t inode, const char* data, std::size_t size,
              off_t offset, fuse_file_info* file) {
  serve(request, [&](adapter& self) {
    const inode_id id{inode};
    const byte_range range{static_cast<std::uint64_t>(offset), offset + size};
    ++self.write_requests;
    try {
      if (file->writepage != 0) {
        refuse_past_lost_end(self, id, range.begin);
      }
      self.files.data().write(id, offset, {reinterpret_cast<const std::uint8_t*>(data), size});
    } catch (...) {
      const int code = current_error(self);
      if (file->writepage != 0) {
        note_lost_write(self, id, range, code);
      }
      fuse_reply_err(request, code);
      return;
    }
    self.writers.note_replaced(id, range);
    self.writers.set_awaits_mtime(id, true);
    fuse_reply_write(request, size);
  });
}

/// The kernel tells only the first to flush a file that its cached writes failed, and that may be
/// a reader, or mv's futimens. The writer must hear of it when it closes the file.
void on_flush(fuse_req_t request, fuse_ino_t /*inode*/, fuse_file_info* file) {
  serve_plain(request, [&](const adapter& self) {
    if (self.files.is_read_only()) {
      throw refusal{std::errc::function_not_supported};  // As for opening.
    }
    if (handle_of(*file) != write_handle::none) {
      self.writers.require_no_loss_since_opening(handle_of(*file));
    }
  });
}

void on_sync(fuse_req_t request, fuse_ino_t /*inode*/, int /*data_only*/,
             fuse_file_info* /*file*/) {
  serve_plain(request, [](adapter& self) { self.files.sync(); });
}

void on_fallocate(fuse_req_t request, fuse_ino_t inode, int mode, off_t offset, off_t length,
                  fuse_file_info* /*file*/) {
  serve_plain(request, [&](adapter& self) {
    clear_privileges_unless_exempt(self, inode_id{inode}, *fuse_req_ctx(request));
    const auto size = (mode & FALLOC_FL_KEEP_SIZE) != 0 ? size_rule::keep : size_rule::extend;
    switch (mode & ~FALLOC_FL_KEEP_SIZE) {
      case 0:  // No room can be set aside: how much a write takes depends on its bytes.
        if (size == size_rule::extend) {
          self.files.data().extend(inode_id{inode}, offset + length);
        }
        break;
      case FALLOC_FL_PUNCH_HOLE:
      case FALLOC_FL_ZERO_RANGE:
        self.files.data().punch(inode_id{inode}, offset, length, size);
        break;
      // Linux 6.18 refuses these two itself, for every FUSE filesystem.
      case FALLOC_FL_COLLAPSE_RANGE:
        self.files.data().collapse_range(inode_id{inode}, offset, length);
        break;
      case FALLOC_FL_INSERT_RANGE:
        self.files.data().insert_range(inode_id{inode}, offset, length);
        break;
      default:
        throw refusal{std::errc::operation_not_supported};
    }
  });
}

/// The kernel has flushed both ranges, and has cut the length to the size that it knows.
void on_copy_file_range(fuse_req_t request, fuse_ino_t from, off_t from_offset,
                        fuse_file_info* /*from_file*/, fuse_ino_t to, off_t to_offset,
                        fuse_file_info* /*to_file*/, std::size_t length, int /*flags*/) {
  serve(request, [&](adapter& self) {
    constexpr std::size_t most_in_reply = std::size_t{1} << 30;
    clear_privileges_unless_exempt(self, inode_id{to}, *fuse_req_ctx(request));
    const std::uint64_t done = self.files.data().clone(inode_id{from}, from_offset, inode_id{to},
                                                       to_offset, std::min(length, most_in_reply));
    self.writers.note_replaced(inode_id{to},
                               {static_cast<std::uint64_t>(to_offset), to_offset + done});
    fuse_reply_write(request, done);
  });
}

/// Before Linux 6.16, a page counted as written back once it was queued for the daemon. So there,
/// pulling a file's dirty pages may miss some that are on their way.
bool kernel_waits_for_writeback() {
  utsname system{};
  ::uname(&system);
  std::pair<int, int> version;
  char dot = 0;
  std::istringstream{system.release} >> version.first >> dot >> version.second;
  return version >= std::pair{6, 16};
}

/// The kernel does not flush before it asks, and cp would take the unseen data for a hole. But
/// pulling pages drops them from its cache, and only those in the volume's holes can change the
/// answer. So these are pulled, a growing part at a time, until the answer stands.
std::optional<std::uint64_t> seek_in_open_file(adapter& self, inode_id id, std::uint64_t offset,
                                               int whence) {
  constexpr std::uint64_t first_part = 64 << 10;
  file_data& data = self.files.data();
  const auto pull_hole_at = [&](std::uint64_t begin, std::uint64_t part) {
    const byte_range range{begin, std::min(data.next_data(id, begin).value_or(max_file_size),
                                           begin + std::min(part, max_file_size - begin))};
    if (range.size() > 0) {
      self.drop_pages(id, range);
    }
    return range.end;
  };
  std::uint64_t reached = offset;
  for (std::uint64_t part = first_part;; part = std::min(part, max_file_size / 16) * 16) {
    if (whence == SEEK_DATA) {
      reached = pull_hole_at(reached, part);
      if (const auto found = data.next_data(id, offset); found.value_or(max_file_size) <= reached) {
        return found;
      }
    } else {
      const auto hole = data.next_hole(id, reached);
      // Past the end that the volume knows, any page can move that end.
      pull_hole_at(hole.value_or(reached), hole ? part : max_file_size);
      if (data.next_hole(id, reached) == hole) {
        return hole;
      }
      reached = hole > reached ? *hole - 1 : reached;
    }
  }
}

std::optional<std::uint64_t> seek(adapter& self, inode_id id, std::uint64_t offset, int whence) {
  static const bool pull_is_complete = kernel_waits_for_writeback();
  file_data& data = self.files.data();
  if (!self.writers.is_open(id)) {
    return whence == SEEK_DATA ? data.next_data(id, offset) : data.next_hole(id, offset);
  }
  if (pull_is_complete) {
    return seek_in_open_file(self, id, offset, whence);
  }
  self.drop_pages(id, {self.files.inodes().get(id).size, max_file_size});
  const std::uint64_t size = self.files.inodes().get(id).size;
  return offset < size ? std::optional{whence == SEEK_DATA ? offset : size} : std::nullopt;
}

void on_lseek(fuse_req_t request, fuse_ino_t inode, off_t offset, int whence,
              fuse_file_info* /*file*/) {
  serve(request, [&](adapter& self) {
    if (const auto found =
            offset < 0 ? std::nullopt : seek(self, inode_id{inode}, offset, whence)) {
      fuse_reply_lseek(request, static_cast<off_t>(*found));
    } else {
      fuse_reply_err(request, ENXIO);
    }
  });
}

}  // namespace

void add_data_handlers(fuse_lowlevel_ops& handlers) {
  handlers.open = on_open;
  handlers.release = on_release;
  handlers.read = on_read;
  handlers.write = on_write;
  handlers.flush = on_flush;
  handlers.fsync = on_sync;
  handlers.fsyncdir = on_sync;
  handlers.fallocate = on_fallocate;
  handlers.copy_file_range = on_copy_file_range;
  handlers.lseek = on_lseek;
}

}  // namespace pleat::fs
