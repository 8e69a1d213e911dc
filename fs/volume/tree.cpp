#include "volume/tree.hpp"

#include <sys/stat.h>

#include "base/clock.hpp"
#include "base/paths.hpp"
#include "volume/acl.hpp"

namespace pleat::fs {
namespace {

/// What a new name and inode are taken to cost on the disk.
constexpr std::uint64_t bytes_per_name = 512;
constexpr entry_slot dot_slot{1};
constexpr entry_slot dot_dot_slot{2};

void require_valid_name(std::string_view name) {
  if (!is_valid_name(name)) {
    throw refusal{name.size() > max_name_size ? std::errc::filename_too_long
                                              : std::errc::invalid_argument};
  }
}

inode_row live_directory(const catalog::view& view, inode_id id) {
  inode_row row = view.inode(id);
  if (!S_ISDIR(row.mode)) {
    throw refusal{std::errc::not_a_directory};
  }
  if (row.links == 0) {
    throw refusal{std::errc::no_such_file_or_directory};
  }
  return row;
}

entry_row existing_entry(const catalog::view& view, inode_id parent, std::string_view name) {
  require_valid_name(name);
  auto entry = view.index().entry(parent, name);
  if (!entry) {
    throw refusal{std::errc::no_such_file_or_directory};
  }
  return std::move(*entry);
}

void require_unused_name(const catalog::view& view, inode_id parent, std::string_view name) {
  require_valid_name(name);
  if (view.index().entry(parent, name)) {
    throw refusal{std::errc::file_exists};
  }
}

/// Refuses unless `row` is of the expected sort and may lose its name.
void require_removable(const catalog::view& view, const inode_row& row, bool is_directory) {
  if (S_ISDIR(row.mode) != is_directory) {
    throw refusal{is_directory ? std::errc::not_a_directory : std::errc::is_a_directory};
  }
  if (is_directory && !view.index().entries(row.id, entry_slot{}, 1).empty()) {
    throw refusal{std::errc::directory_not_empty};
  }
}

/// Refuses to move a directory into itself.
void require_outside(const catalog::view& view, const inode_row& moved, inode_id new_parent) {
  if (!S_ISDIR(moved.mode)) {
    return;
  }
  for (inode_id above = new_parent; above != root_inode; above = view.inode(above).parent) {
    if (above == moved.id) {
      throw refusal{std::errc::invalid_argument};
    }
  }
}

int subdirectories_in(const inode_row& row) {
  return S_ISDIR(row.mode) ? 1 : 0;
}

/// Puts `row` under the name and slot of `entry`.
void place(catalog::edit& edit, inode_row& row, entry_row entry, timestamp now) {
  row.parent = entry.parent;
  row.slot = entry.slot;
  row.ctime = now;
  entry.inode = row.id;
  edit.put(std::move(entry));
  edit.put(row);
}

/// Applies the umask or else the parent's default ACL. Returns the ACLs that `row` starts with.
std::vector<xattr_row> inherit_permissions(const catalog::view& view, inode_row& row,
                                           std::uint32_t umask) {
  if (S_ISLNK(row.mode)) {
    return {};
  }
  const auto inherited = view.index().xattr(row.parent, default_acl_name);
  if (!inherited) {
    row.mode &= ~(umask & ACCESSPERMS);
    return {};
  }
  acl list{*inherited};
  row.mode &= list.permissions() | ~ACCESSPERMS;
  list.set_permissions(row.mode);
  std::vector<xattr_row> xattrs;
  if (!list.is_only_a_mode()) {
    xattrs.push_back({row.id, std::string{access_acl_name}, list.to_xattr()});
  }
  if (S_ISDIR(row.mode)) {
    xattrs.push_back({row.id, std::string{default_acl_name}, *inherited});
  }
  return xattrs;
}

inode_row new_row(catalog::edit& edit, const new_inode& wanted) {
  const timestamp now = file_time_now();
  const std::uint64_t id = edit.new_number();
  return {.id = inode_id{id},
          .mode = wanted.mode,
          .uid = wanted.uid,
          .gid = wanted.gid,
          .size = wanted.target.size(),
          .device = wanted.device,
          .slot = entry_slot{id},
          .atime = now,
          .mtime = now,
          .ctime = now,
          .target = wanted.target};
}

}  // namespace

std::optional<inode_row> tree::lookup(inode_id parent, std::string_view name) {
  require_valid_name(name);
  const auto view = catalog_.read();
  const auto entry = view.index().entry(parent, name);
  if (!entry) {
    return std::nullopt;
  }
  inode_row row = view.inode(entry->inode);
  ++references_[row.id];
  return row;
}

std::optional<inode_row> tree::reference(inode_id id) {
  const auto view = catalog_.read();
  auto row = view.find_inode(id);
  // An orphan that nobody holds is about to be destroyed.
  if (!row || (row->links == 0 && !references_.contains(id))) {
    return std::nullopt;
  }
  ++references_[id];
  return row;
}

std::optional<inode_id> tree::find(inode_id parent, std::string_view name) {
  const auto entry = catalog_.read().index().entry(parent, name);
  return entry ? std::optional{entry->inode} : std::nullopt;
}

std::optional<entry_row> tree::last_name_of(inode_id id) {
  const auto view = catalog_.read();
  const auto row = view.find_inode(id);
  const auto entry = row ? view.index().entry(row->parent, row->slot) : std::nullopt;
  return entry && entry->inode == id ? entry : std::nullopt;
}

tree::remains tree::forget(inode_id id, std::uint64_t references) {
  {
    const auto view = catalog_.read();
    std::uint64_t* const count = references_.find(id);
    if (count == nullptr) {
      return remains::named;
    }
    *count -= std::min(*count, references);
    if (*count > 0) {
      return remains::referenced;
    }
    references_.erase(id);
    listings_.erase(id);
    if (!catalog_.is_writable() || view.inode(id).links > 0) {
      return remains::named;
    }
  }
  // With no name and no reference, nothing can reach it in between.
  auto edit = catalog_.write();
  delete_inode(edit, edit.inode(id));
  return remains::deleted;
}

void tree::outdate_listing(inode_id directory) {
  if (listing* const found = listings_.find(directory)) {
    found->is_outdated = true;
  }
}

bool tree::has_outdated_listing(inode_id directory) {
  const auto view = catalog_.read();
  const listing* const found = listings_.find(directory);
  return found != nullptr && found->is_outdated;
}

void tree::touch_directory(catalog::edit& edit, inode_id id, int added_subdirectories,
                           timestamp now) {
  inode_row row = edit.inode(id);
  row.links += added_subdirectories;
  row.mtime = now;
  row.ctime = now;
  edit.put(std::move(row));
  outdate_listing(id);
}

inode_row tree::create(inode_id parent, std::string_view name, const new_inode& wanted) {
  const auto admitted = space_.admit(bytes_per_name + wanted.target.size());
  auto edit = catalog_.write();
  const inode_row directory = live_directory(edit, parent);
  require_unused_name(edit, parent, name);
  inode_row row = new_row(edit, wanted);
  row.links = S_ISDIR(wanted.mode) ? 2 : 1;
  row.parent = parent;
  if ((directory.mode & S_ISGID) != 0) {
    row.gid = directory.gid;
    row.mode |= S_ISDIR(row.mode) ? S_ISGID : 0;
  }
  for (xattr_row& xattr : inherit_permissions(edit, row, wanted.umask)) {
    edit.put(std::move(xattr));
  }
  edit.add_inode(row);
  edit.put(entry_row{parent, row.slot, std::string{name}, row.id});
  touch_directory(edit, parent, subdirectories_in(row), row.ctime);
  ++references_[row.id];
  return row;
}

inode_row tree::link(inode_id id, inode_id parent, std::string_view name) {
  const auto admitted = space_.admit(bytes_per_name);
  auto edit = catalog_.write();
  inode_row row = edit.inode(id);
  live_directory(edit, parent);
  require_unused_name(edit, parent, name);
  if (S_ISDIR(row.mode)) {
    throw refusal{std::errc::operation_not_permitted};
  }
  if (row.links == 0 || row.links == INT32_MAX) {
    throw refusal{row.links == 0 ? std::errc::no_such_file_or_directory
                                 : std::errc::too_many_links};
  }
  const timestamp now = file_time_now();
  ++row.links;
  place(edit, row, {parent, entry_slot{edit.new_number()}, std::string{name}}, now);
  touch_directory(edit, parent, 0, now);
  ++references_[id];
  return row;
}

inode_id tree::create_unnamed(const new_inode& wanted) {
  const auto admitted = space_.admit(bytes_per_name + wanted.target.size());
  auto edit = catalog_.write();
  const inode_row row = new_row(edit, wanted);
  edit.add_inode(row);
  ++references_[row.id];
  return row.id;
}

void tree::give_name(inode_id id, inode_id parent, std::string_view name) {
  const auto admitted = space_.admit(bytes_per_name);
  auto edit = catalog_.write();
  inode_row row = edit.inode(id);
  live_directory(edit, parent);
  require_valid_name(name);
  const timestamp now = file_time_now();
  if (const auto old = edit.index().entry(parent, name)) {
    if (old->inode == id) {
      return;
    }
    require_removable(edit, edit.inode(old->inode), false);
    edit.put(drop_entry{parent, old->slot});
    drop_link(edit, edit.inode(old->inode), now);
  }
  const entry_slot slot = row.parent == inode_id{} ? row.slot : entry_slot{edit.new_number()};
  ++row.links;
  place(edit, row, {parent, slot, std::string{name}}, now);
  touch_directory(edit, parent, 0, now);
}

void tree::drop_link(catalog::edit& edit, inode_row row, timestamp now) {
  row.links = S_ISDIR(row.mode) ? 0 : row.links - 1;
  row.ctime = now;
  if (row.links == 0 && !references_.contains(row.id)) {
    delete_inode(edit, std::move(row));
  } else {
    edit.put(std::move(row));
  }
}

void tree::remove_name(inode_id parent, std::string_view name, bool is_directory) {
  auto edit = catalog_.write();
  const entry_row entry = existing_entry(edit, parent, name);
  const inode_row row = edit.inode(entry.inode);
  require_removable(edit, row, is_directory);
  const timestamp now = file_time_now();
  edit.put(drop_entry{parent, entry.slot});
  touch_directory(edit, parent, -subdirectories_in(row), now);
  drop_link(edit, row, now);
}

void tree::unlink(inode_id parent, std::string_view name) {
  remove_name(parent, name, false);
}

void tree::remove_directory(inode_id parent, std::string_view name) {
  remove_name(parent, name, true);
}

void tree::rename(inode_id from_parent, std::string_view from_name, inode_id to_parent,
                  std::string_view to_name, rename_mode mode,
                  const std::optional<new_inode>& whiteout) {
  if (whiteout && mode == rename_mode::exchange) {
    throw refusal{std::errc::invalid_argument};
  }
  auto edit = catalog_.write();
  const entry_row from = existing_entry(edit, from_parent, from_name);
  require_valid_name(to_name);
  live_directory(edit, to_parent);
  const auto to = mode == rename_mode::exchange ? existing_entry(edit, to_parent, to_name)
                                                : edit.index().entry(to_parent, to_name);
  if (to && mode == rename_mode::no_replace) {
    throw refusal{std::errc::file_exists};
  }
  if (to && to->inode == from.inode) {
    return;
  }
  inode_row moved = edit.inode(from.inode);
  require_outside(edit, moved, to_parent);
  auto displaced = to ? std::optional{edit.inode(to->inode)} : std::nullopt;
  if (mode == rename_mode::exchange) {
    require_outside(edit, *displaced, from_parent);
  } else if (displaced) {
    require_removable(edit, *displaced, S_ISDIR(moved.mode));
  }

  const timestamp now = file_time_now();
  const int arriving = subdirectories_in(moved);
  const int leaving = displaced ? subdirectories_in(*displaced) : 0;
  touch_directory(edit, to_parent, arriving - leaving, now);
  if (mode == rename_mode::exchange) {
    touch_directory(edit, from_parent, leaving - arriving, now);
    place(edit, *displaced, from, now);
    outdate_listing(displaced->id);
  } else {
    touch_directory(edit, from_parent, -arriving, now);
    edit.put(drop_entry{from_parent, from.slot});
    if (displaced) {
      drop_link(edit, *displaced, now);
    }
  }
  // A name that existed keeps its slot, so a listing under way sees it exactly once. A new name
  // takes over the old one's, which is unique in the whole volume, or else a whiteout's own.
  entry_slot free_slot = from.slot;
  if (whiteout) {
    inode_row row = new_row(edit, *whiteout);
    row.links = 1;
    free_slot = row.slot;
    edit.add_inode(row);
    place(edit, row, from, now);
  }
  place(edit, moved, {to_parent, to ? to->slot : free_slot, std::string{to_name}}, now);
  outdate_listing(moved.id);
}

void tree::list(inode_id directory, entry_slot after, const list_visitor& visit) {
  constexpr std::size_t entries_at_once = 64;
  const auto view = catalog_.read();
  const inode_row self = view.inode(directory);
  if (!S_ISDIR(self.mode)) {
    throw refusal{std::errc::not_a_directory};
  }
  const entry_slot unused_slot{view.state().next_number};
  if (after == entry_slot{} || !listings_.contains(directory)) {
    listings_[directory] = {unused_slot};
  }
  const entry_slot limit = listings_[directory].limit;
  if (after < dot_slot && visit({directory, dot_slot, ".", directory}, self) == listed::no_room) {
    return;
  }
  if (after < dot_dot_slot &&
      visit({directory, dot_dot_slot, "..", self.parent},
            view.find_inode(self.parent).value_or(self)) == listed::no_room) {
    return;
  }
  for (;;) {
    const auto batch = view.index().entries(directory, after, entries_at_once);
    for (const entry_row& entry : batch) {
      const listed answer =
          entry.slot < limit ? visit(entry, view.inode(entry.inode)) : listed::no_room;
      if (answer == listed::no_room) {
        return;
      }
      if (answer == listed::taken_with_reference) {
        ++references_[entry.inode];
      }
    }
    if (batch.size() < entries_at_once) {
      return;
    }
    after = batch.back().slot;
  }
}

}  // namespace pleat::fs
