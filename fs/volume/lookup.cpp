// Resolves paths, for the callers of a volume that have no kernel to do it for them.

#include "volume/volume.hpp"

#include <sys/stat.h>

#include "base/paths.hpp"

namespace pleat::fs {

inode_row volume::look_up(std::string_view path, last_link last) {
  constexpr int most_links = 40;
  std::vector<std::string> pending;  // Last name first.
  const auto push = [&](std::string_view more) {
    const std::vector<std::string> names = split_path(more);
    pending.insert(pending.end(), names.rbegin(), names.rend());
  };
  const auto refuse_to_leave = [] {
    throw error{"it leads out of the tree", std::errc::no_such_file_or_directory};
  };
  const bool wants_directory = path.ends_with('/');
  const bool keeps_last_link = last == last_link::keep && !wants_directory;
  push(path);
  inode_row at = inodes().get(root_inode);
  for (int links = 0; !pending.empty();) {
    const std::string name = std::move(pending.back());
    pending.pop_back();
    if (!S_ISDIR(at.mode)) {
      throw refusal{std::errc::not_a_directory};
    }
    if (name == ".." && at.id == root_inode) {
      refuse_to_leave();
    }
    const auto id = name == ".." ? at.parent : names().find(at.id, name);
    if (!id) {
      throw refusal{std::errc::no_such_file_or_directory};
    }
    inode_row next = inodes().get(*id);
    if (!S_ISLNK(next.mode) || (pending.empty() && keeps_last_link)) {
      at = std::move(next);
    } else if (next.target.starts_with('/')) {
      refuse_to_leave();
    } else if (++links > most_links) {
      throw refusal{std::errc::too_many_symbolic_link_levels};
    } else {
      push(next.target);
    }
  }
  if (wants_directory && !S_ISDIR(at.mode)) {
    throw refusal{std::errc::not_a_directory};
  }
  return at;
}

inode_row volume::look_up_file(std::string_view path) {
  inode_row row = look_up(path, last_link::follow);
  if (S_ISDIR(row.mode)) {
    throw refusal{std::errc::is_a_directory};
  }
  if (!S_ISREG(row.mode)) {
    throw error{"not a regular file", std::errc::invalid_argument};
  }
  return row;
}

}  // namespace pleat::fs
