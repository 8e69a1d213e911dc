#include "volume/attributes.hpp"

#include <linux/limits.h>
#include <sys/stat.h>

#include "base/clock.hpp"
#include "base/wait_listener.hpp"
#include "store/overrides.hpp"
#include "volume/acl.hpp"

namespace pleat::fs {
namespace {

bool is_acl(std::string_view name) {
  return name == access_acl_name || name == default_acl_name;
}

void require_valid_xattr(std::string_view name, std::string_view value) {
  if (name.size() > XATTR_NAME_MAX) {
    throw refusal{std::errc::result_out_of_range};
  }
  if (value.size() > XATTR_SIZE_MAX) {
    throw refusal{std::errc::argument_list_too_long};
  }
  for (const std::string_view prefix : {"user.", "trusted.", "security."}) {
    if (name.starts_with(prefix)) {
      if (name == prefix || name.find('\0') != std::string_view::npos) {
        throw refusal{std::errc::invalid_argument};
      }
      return;
    }
  }
  if (!is_acl(name)) {
    throw refusal{std::errc::operation_not_supported};
  }
}

/// Linux cannot list more than this, so a further name would hide all the others.
void require_room_in_list(const catalog::view& view, inode_id id, std::string_view name) {
  std::size_t size = name.size() + 1;
  for (const std::string& each : view.index().xattr_names(id)) {
    size += each.size() + 1;
  }
  if (size > XATTR_LIST_MAX) {
    throw refusal{std::errc::no_space_on_device};
  }
}

}  // namespace

inode_row attributes::set(inode_id id, const attribute_change& wanted) {
  auto row = set_or_cut(catalog_.write(), id, wanted);
  while (!row) {
    wait_listener::announce();
    row = set_or_cut(catalog_.write_slice(), id, wanted);
  }
  return std::move(*row);
}

std::optional<inode_row> attributes::set_or_cut(catalog::edit edit, inode_id id,
                                                const attribute_change& wanted) {
  inode_row row = edit.inode(id);
  if (wanted.size && !S_ISREG(row.mode)) {
    throw refusal{S_ISDIR(row.mode) ? std::errc::is_a_directory : std::errc::invalid_argument};
  }
  if (wanted.size > max_file_size) {
    throw refusal{std::errc::file_too_large};
  }
  const timestamp now = file_time_now();
  if (wanted.size && *wanted.size != row.size) {
    row.mtime = now;
    if (*wanted.size < row.size && !cut_slice(edit, row, *wanted.size)) {
      row.ctime = now;
      edit.put(std::move(row));
      return std::nullopt;
    }
    row.size = *wanted.size;
  }
  if (wanted.mode) {
    row.mode = (row.mode & S_IFMT) | (*wanted.mode & ALLPERMS);
    if (const auto stored = edit.index().xattr(id, access_acl_name)) {
      acl list{*stored};
      list.set_permissions(row.mode);
      edit.put(xattr_row{id, std::string{access_acl_name}, list.to_xattr()});
    }
  }
  row.uid = wanted.uid.value_or(row.uid);
  row.gid = wanted.gid.value_or(row.gid);
  row.atime = wanted.atime.value_or(row.atime);
  row.mtime = wanted.mtime.value_or(row.mtime);
  row.ctime = wanted.ctime.value_or(now);
  edit.put(row);
  return row;
}

void attributes::clear_mode_bits(inode_id id, std::uint32_t bits) {
  auto edit = catalog_.write();
  inode_row row = edit.inode(id);
  row.mode &= ~bits;
  edit.put(row);
}

std::optional<std::string> attributes::get_xattr(inode_id id, std::string_view name) {
  return catalog_.read().index().xattr(id, name);
}

std::vector<std::string> attributes::list_xattrs(inode_id id) {
  return catalog_.read().index().xattr_names(id);
}

void attributes::set_xattr(inode_id id, std::string_view name, std::string_view value,
                           xattr_mode mode, setgid_rule setgid) {
  require_valid_xattr(name, value);
  require_valid_override(name, value);
  const auto list = is_acl(name) ? std::optional{acl{value}} : std::nullopt;
  const bool sets_mode = list && name == access_acl_name;
  const bool is_stored = !sets_mode || !list->is_only_a_mode();
  const auto admitted = space_.admit(name.size() + value.size());

  auto edit = catalog_.write();
  inode_row row = edit.inode(id);
  const bool exists = edit.index().xattr(id, name).has_value();
  if (exists && mode == xattr_mode::create) {
    throw refusal{std::errc::file_exists};
  }
  if (!exists && mode == xattr_mode::replace) {
    throw refusal{std::errc::no_message_available};
  }
  if (name == default_acl_name && !S_ISDIR(row.mode)) {
    throw refusal{std::errc::permission_denied};
  }
  if (is_stored && !exists) {
    require_room_in_list(edit, id, name);
  }
  if (sets_mode) {
    row.mode &= ~(ACCESSPERMS | (setgid == setgid_rule::clear ? S_ISGID : 0));
    row.mode |= list->permissions();
  }
  if (is_stored) {
    edit.put(xattr_row{id, std::string{name}, std::string{value}});
  } else if (exists) {
    edit.put(drop_xattr{id, std::string{name}});
  }
  row.ctime = file_time_now();
  edit.put(row);
}

void attributes::remove_xattr(inode_id id, std::string_view name) {
  auto edit = catalog_.write();
  inode_row row = edit.inode(id);
  if (!edit.index().xattr(id, name)) {
    if (is_acl(name)) {
      return;  // As on ext4. Programs clear ACLs without looking first.
    }
    throw refusal{std::errc::no_message_available};
  }
  edit.put(drop_xattr{id, std::string{name}});
  row.ctime = file_time_now();
  edit.put(row);
}

}  // namespace pleat::fs
