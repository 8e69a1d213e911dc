// Requests that find, make, move, remove and list names.

#include <cstdio>

#include "fuse/adapter.hpp"

namespace pleat::fs {
namespace {

/// Call between a change of names and its reply.
void sync_names_if_asked(adapter& self) {
  // On a full disk the change stands, and an error would leave the kernel with the old names.
  if (self.syncs_names && !unless_disk_full([&] { self.files.sync(); })) {
    self.log("the disk is too full to make a change of names durable; it waits in memory");
  }
}

inode_row create_for(fuse_req_t request, adapter& self, fuse_ino_t parent, const char* name,
                     new_inode wanted) {
  const fuse_ctx* caller = fuse_req_ctx(request);
  wanted.uid = caller->uid;
  wanted.gid = caller->gid;
  wanted.umask = caller->umask;
  inode_row row = self.files.names().create(inode_id{parent}, name, wanted);
  sync_names_if_asked(self);
  return row;
}

/// The kernel asks for "." and ".." only to open a file handle, as an NFS server does.
std::optional<inode_row> look_up(adapter& self, inode_id parent, std::string_view name) {
  tree& names = self.files.names();
  if (name == ".") {
    return names.reference(parent);
  }
  return name == ".." ? names.reference(self.files.inodes().get(parent).parent)
                      : names.lookup(parent, name);
}

void on_lookup(fuse_req_t request, fuse_ino_t parent, const char* name) {
  serve(request, [&](adapter& self) {
    if (const auto row = look_up(self, inode_id{parent}, name)) {
      self.reply_entry(request, *row);
    } else {
      const fuse_entry_param absent{.ino = 0, .entry_timeout = cache_seconds};
      fuse_reply_entry(request, &absent);
    }
  });
}

void on_forget_multi(fuse_req_t request, std::size_t count, fuse_forget_data* forgets) {
  adapter& self = *static_cast<adapter*>(fuse_req_userdata(request));
  for (const fuse_forget_data& each : std::span{forgets, count}) {
    // If this fails, the orphan is swept at the next mount.
    logging_failure(self, [&] {
      const inode_id id{each.ino};
      if (const auto left = self.files.names().forget(id, each.nlookup);
          left != tree::remains::referenced) {
        self.writers.note_forgotten(id, left == tree::remains::deleted);
      }
    });
  }
  fuse_reply_none(request);
}

void on_forget(fuse_req_t request, fuse_ino_t inode, std::uint64_t references) {
  fuse_forget_data one{inode, references};
  on_forget_multi(request, 1, &one);
}

void on_mknod(fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode, dev_t device) {
  serve(request, [&](adapter& self) {
    self.reply_entry(request,
                     create_for(request, self, parent, name, {.mode = mode, .device = device}));
  });
}

void on_mkdir(fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode) {
  on_mknod(request, parent, name, S_IFDIR | mode, 0);
}

void on_symlink(fuse_req_t request, const char* target, fuse_ino_t parent, const char* name) {
  serve(request, [&](adapter& self) {
    self.reply_entry(request, create_for(request, self, parent, name,
                                         {.mode = S_IFLNK | ACCESSPERMS, .target = target}));
  });
}

void on_create(fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode,
               fuse_file_info* file) {
  serve(request, [&](adapter& self) {
    const inode_row row = create_for(request, self, parent, name, {.mode = mode});
    self.open_handle(row.id, *file);
    const fuse_entry_param entry = self.entry_of(row);
    if (fuse_reply_create(request, &entry, file) != 0) {
      self.writers.release(handle_of(*file));
    }
  });
}

void on_link(fuse_req_t request, fuse_ino_t inode, fuse_ino_t parent, const char* name) {
  serve(request, [&](adapter& self) {
    const inode_row row = self.files.names().link(inode_id{inode}, inode_id{parent}, name);
    sync_names_if_asked(self);
    self.reply_entry(request, row);
  });
}

void on_unlink(fuse_req_t request, fuse_ino_t parent, const char* name) {
  serve_plain(request, [&](adapter& self) {
    self.files.names().unlink(inode_id{parent}, name);
    sync_names_if_asked(self);
  });
}

void on_rmdir(fuse_req_t request, fuse_ino_t parent, const char* name) {
  serve_plain(request, [&](adapter& self) {
    self.files.names().remove_directory(inode_id{parent}, name);
    sync_names_if_asked(self);
  });
}

rename_mode mode_of(unsigned flags) {
  switch (flags & ~RENAME_WHITEOUT) {
    case 0:
      return rename_mode::replace;
    case RENAME_NOREPLACE:
      return rename_mode::no_replace;
    case RENAME_EXCHANGE:
      return rename_mode::exchange;
    default:
      throw refusal{std::errc::invalid_argument};
  }
}

void on_rename(fuse_req_t request, fuse_ino_t from_parent, const char* from_name,
               fuse_ino_t to_parent, const char* to_name, unsigned flags) {
  serve_plain(request, [&](adapter& self) {
    tree& names = self.files.names();
    const rename_mode mode = mode_of(flags);
    // A file may replace another before its data has arrived, or after some of it was lost. A crash
    // or a full disk would then leave neither the old contents nor the new.
    const auto require_whole = [&](inode_id id) {
      self.pull_dirty_pages(id);
      self.writers.require_complete(id);
    };
    const auto replaced = names.find(inode_id{to_parent}, to_name);
    const auto moved = names.find(inode_id{from_parent}, from_name);
    const auto exchanged = mode == rename_mode::exchange ? replaced : std::nullopt;
    for (const auto& id : {moved, exchanged}) {
      if (id && replaced) {
        require_whole(*id);
      }
    }
    const fuse_ctx& caller = *fuse_req_ctx(request);
    const new_inode whiteout{.mode = S_IFCHR, .uid = caller.uid, .gid = caller.gid};
    names.rename(inode_id{from_parent}, from_name, inode_id{to_parent}, to_name, mode,
                 (flags & RENAME_WHITEOUT) != 0 ? std::optional{whiteout} : std::nullopt);
    for (const auto& id : {moved, exchanged}) {
      if (id && from_parent != to_parent && names.has_outdated_listing(*id)) {
        logging_failure(self, [&] { self.drop_pages(*id); });  // Its ".." has changed.
      }
    }
    sync_names_if_asked(self);
  });
}

/// ENOSYS tells the kernel to stop asking, and to cache listings.
void on_opendir(fuse_req_t request, fuse_ino_t /*inode*/, fuse_file_info* file) {
  serve(request, [&](const adapter& self) {
    if (self.skips_opendir) {
      fuse_reply_err(request, ENOSYS);
    } else {
      file->cache_readdir = 1;
      file->keep_cache = 1;
      fuse_reply_open(request, file);
    }
  });
}

enum class listing { names, with_attributes };

template <listing Kind>
void on_readdir(fuse_req_t request, fuse_ino_t inode, std::size_t size, off_t offset,
                fuse_file_info* /*file*/) {
  serve(request, [&](adapter& self) {
    // The kernel checks its cached listing for changes only once that is complete. Were another
    // reader to complete a stale one, this listing would switch over to it halfway.
    if (offset == 0 && self.files.names().has_outdated_listing(inode_id{inode})) {
      self.drop_pages(inode_id{inode});
    }
    std::vector<char> buffer(size);
    std::size_t used = 0;
    const auto add = [&](const entry_row& entry, const inode_row& row) {
      const fuse_entry_param attributes = self.entry_of(row);
      const char* name = entry.name.c_str();
      const auto next = static_cast<off_t>(number(entry.slot));
      char* out = buffer.data() + used;
      const std::size_t needed =
          Kind == listing::names
              ? fuse_add_direntry(request, out, size - used, name, &attributes.attr, next)
              : fuse_add_direntry_plus(request, out, size - used, name, &attributes, next);
      if (needed > size - used) {
        return tree::listed::no_room;
      }
      used += needed;
      return Kind == listing::names ? tree::listed::taken : tree::listed::taken_with_reference;
    };
    self.files.names().list(inode_id{inode}, entry_slot{static_cast<std::uint64_t>(offset)}, add);
    fuse_reply_buf(request, buffer.data(), used);
  });
}

}  // namespace

void add_name_handlers(fuse_lowlevel_ops& handlers) {
  handlers.lookup = on_lookup;
  handlers.forget = on_forget;
  handlers.forget_multi = on_forget_multi;
  handlers.mknod = on_mknod;
  handlers.mkdir = on_mkdir;
  handlers.symlink = on_symlink;
  handlers.create = on_create;
  handlers.link = on_link;
  handlers.unlink = on_unlink;
  handlers.rmdir = on_rmdir;
  handlers.rename = on_rename;
  handlers.opendir = on_opendir;
  handlers.readdir = on_readdir<listing::names>;
  handlers.readdirplus = on_readdir<listing::with_attributes>;
}

}  // namespace pleat::fs
