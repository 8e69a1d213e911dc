// Requests about the attributes of inodes, extended ones too, and of the whole volume.

#include <sys/xattr.h>

#include "base/clock.hpp"
#include "base/paths.hpp"
#include "fuse/adapter.hpp"
#include "fuse/privileges.hpp"
#include "volume/acl.hpp"

namespace pleat::fs {
namespace {

void reply_attributes(fuse_req_t request, const adapter& self, const inode_row& row) {
  const struct stat attributes = self.stat_of(row);
  fuse_reply_attr(request, &attributes, cache_seconds);
}

/// With a handle for writing, this is the kernel asking before a `write`: see write_gate.
void on_getattr(fuse_req_t request, fuse_ino_t inode, fuse_file_info* file) {
  serve(request, [&](adapter& self) {
    if (file != nullptr && handle_of(*file) != write_handle::none) {
      if (const std::uint64_t size = self.writers.room_needed_by(handle_of(*file)); size > 0) {
        self.require_room(size);
        self.writers.let_through(handle_of(*file));
      }
    }
    reply_attributes(request, self, self.files.inodes().get(inode_id{inode}));
  });
}

attribute_change change_of(const struct stat& values, int fields) {
  const auto given = [&]<typename Value>(int field, Value value) {
    return (fields & field) != 0 ? std::optional{value} : std::nullopt;
  };
  const auto time = [&](int field, int now_field, timespec value) {
    return given(field | now_field,
                 (fields & now_field) != 0
                     ? file_time_now()
                     : timestamp{value.tv_sec, static_cast<std::uint32_t>(value.tv_nsec)});
  };
  return {.mode = given(FUSE_SET_ATTR_MODE, values.st_mode),
          .uid = given(FUSE_SET_ATTR_UID, values.st_uid),
          .gid = given(FUSE_SET_ATTR_GID, values.st_gid),
          .size = given(FUSE_SET_ATTR_SIZE, static_cast<std::uint64_t>(values.st_size)),
          .atime = time(FUSE_SET_ATTR_ATIME, FUSE_SET_ATTR_ATIME_NOW, values.st_atim),
          .mtime = time(FUSE_SET_ATTR_MTIME, FUSE_SET_ATTR_MTIME_NOW, values.st_mtim),
          .ctime = time(FUSE_SET_ATTR_CTIME, 0, values.st_ctim)};
}

void clear_privileges_for_setattr(adapter& self, inode_id id, int fields, const fuse_ctx& caller) {
  if ((fields & FUSE_SET_ATTR_KILL_SUID) != 0) {
    clear_privileges(self, id, caller);
    return;
  }
  // chown(path, -1, -1) sets nothing, except the ctime where the kernel keeps that itself: for a
  // regular file. For one of those, a request with no field at all only heralds a write.
  if ((fields & ~FUSE_SET_ATTR_CTIME) == 0) {
    if (const inode_row row = self.files.inodes().get(id); fields != 0 || !S_ISREG(row.mode)) {
      clear_privileges_as_owner(self, row, caller);
    }
  }
}

void on_setattr(fuse_req_t request, fuse_ino_t inode, struct stat* values, int fields,
                fuse_file_info* /*file*/) {
  serve(request, [&](adapter& self) {
    clear_privileges_for_setattr(self, inode_id{inode}, fields, *fuse_req_ctx(request));
    const attribute_change wanted = change_of(*values, fields);
    const inode_row row = self.files.inodes().set(inode_id{inode}, wanted);
    if (wanted.mtime) {
      self.writers.set_awaits_mtime(row.id, false);
    }
    if (wanted.size) {
      self.writers.note_replaced(row.id, {*wanted.size, max_file_size});
    }
    reply_attributes(request, self, row);
    self.expire_if_gated(row.id);  // Some kernels never take this reply for outdated.
  });
}

void on_readlink(fuse_req_t request, fuse_ino_t inode) {
  serve(request, [&](adapter& self) {
    fuse_reply_readlink(request, self.files.inodes().get(inode_id{inode}).target.c_str());
  });
}

/// A caller that offers no room is asking for the size.
void reply_sized(fuse_req_t request, std::string_view value, std::size_t room) {
  if (room == 0) {
    fuse_reply_xattr(request, value.size());
  } else if (value.size() > room) {
    fuse_reply_err(request, ERANGE);
  } else {
    fuse_reply_buf(request, value.data(), value.size());
  }
}

void on_getxattr(fuse_req_t request, fuse_ino_t inode, const char* name, std::size_t room) {
  serve(request, [&](adapter& self) {
    if (const auto value = self.files.inodes().get_xattr(inode_id{inode}, name)) {
      reply_sized(request, *value, room);
    } else {
      fuse_reply_err(request, ENODATA);
    }
  });
}

void on_listxattr(fuse_req_t request, fuse_ino_t inode, std::size_t room) {
  serve(request, [&](adapter& self) {
    std::string names;
    for (const std::string& name : self.files.inodes().list_xattrs(inode_id{inode})) {
      if (fuse_req_ctx(request)->uid == 0 || !name.starts_with("trusted.")) {
        names.append(name).push_back('\0');
      }
    }
    reply_sized(request, names, room);
  });
}

xattr_mode mode_of(int flags) {
  if ((flags & XATTR_CREATE) != 0) {
    return xattr_mode::create;
  }
  return (flags & XATTR_REPLACE) != 0 ? xattr_mode::replace : xattr_mode::create_or_replace;
}

void on_setxattr(fuse_req_t request, fuse_ino_t inode, const char* name, const char* value,
                 std::size_t size, int flags) {
  serve_plain(request, [&](adapter& self) {
    attributes& inodes = self.files.inodes();
    // libfuse 3.14 cannot pass on the kernel's own verdict on this.
    setgid_rule setgid = setgid_rule::keep;
    if (name == access_acl_name) {
      const inode_row row = inodes.get(inode_id{inode});
      const fuse_ctx& caller = *fuse_req_ctx(request);
      if ((row.mode & S_ISGID) != 0 && caller.uid != 0 && !is_in_group(caller, row.gid)) {
        setgid = setgid_rule::clear;
      }
    }
    inodes.set_xattr(inode_id{inode}, name, {value, size}, mode_of(flags), setgid);
  });
}

void on_removexattr(fuse_req_t request, fuse_ino_t inode, const char* name) {
  serve_plain(request,
              [&](adapter& self) { self.files.inodes().remove_xattr(inode_id{inode}, name); });
}

void on_statfs(fuse_req_t request, fuse_ino_t /*inode*/) {
  serve(request, [&](adapter& self) {
    constexpr std::uint64_t unit = 4096;
    constexpr std::uint64_t bytes_per_inode = 256;
    const volume_space space = self.files.space();
    struct statvfs result {};
    result.f_bsize = unit;
    result.f_frsize = unit;
    result.f_bfree = space.available_bytes / unit;
    result.f_bavail = result.f_bfree;
    result.f_blocks = result.f_bfree + (space.used_bytes + unit - 1) / unit;
    result.f_ffree = space.available_bytes / bytes_per_inode;
    result.f_favail = result.f_ffree;
    result.f_files = result.f_ffree + space.inodes;
    result.f_namemax = max_name_size;
    fuse_reply_statfs(request, &result);
  });
}

void on_ioctl(fuse_req_t request, fuse_ino_t /*inode*/, unsigned command, void* /*argument*/,
              fuse_file_info* /*file*/, unsigned /*flags*/, const void* input,
              std::size_t input_size, std::size_t output_size) {
  serve(request, [&](adapter& self) {
    const std::string output =
        self.answer_ioctl({.command = command,
                           .user = fuse_req_ctx(request)->uid,
                           .input = {static_cast<const char*>(input), input_size},
                           .is_interrupted = [&] { return fuse_req_interrupted(request) != 0; }});
    fuse_reply_ioctl(request, 0, output.data(), std::min(output.size(), output_size));
  });
}

}  // namespace

void add_attribute_handlers(fuse_lowlevel_ops& handlers) {
  handlers.getattr = on_getattr;
  handlers.setattr = on_setattr;
  handlers.readlink = on_readlink;
  handlers.getxattr = on_getxattr;
  handlers.listxattr = on_listxattr;
  handlers.setxattr = on_setxattr;
  handlers.removexattr = on_removexattr;
  handlers.statfs = on_statfs;
  handlers.ioctl = on_ioctl;
}

}  // namespace pleat::fs
