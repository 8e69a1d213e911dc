#include "archive/manifest.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include "base/errors.hpp"
#include "base/paths.hpp"

namespace pleat::fs {

manifest::manifest() {
  nodes_.push_back({.mode = S_IFDIR | S_IRWXU, .uid = ::geteuid(), .gid = ::getegid()});
}

node& manifest::add_name(node_id parent, std::string name) {
  const node& above = (*this)[parent];
  if (!is_valid_name(name)) {
    throw error{"\"" + name.substr(0, max_name_size) + "\" is not a valid name"};
  }
  const std::size_t path_size = above.path_size + (above.depth > 0 ? 1 : 0) + name.size();
  if (above.depth == most_depth || path_size > most_path_size) {
    throw error{"a path has over 16,384 names or 1 MiB", std::errc::filename_too_long};
  }
  if (size() == UINT32_MAX) {
    throw error{"there are over 4 billion names", std::errc::value_too_large};
  }
  return nodes_.emplace_back(node{.name = std::move(name),
                                  .parent = parent,
                                  .inode = end(),
                                  .depth = above.depth + 1,
                                  .path_size = static_cast<std::uint32_t>(path_size)});
}

node_id manifest::add(node_id parent, std::string name, const inode_row& row) {
  const node_id id = add_name(parent, std::move(name)).inode;
  set_attributes(id, row);
  if (S_ISLNK(row.mode)) {
    targets_[id] = row.target;
  }
  return id;
}

node_id manifest::add_link(node_id parent, std::string name, node_id first_name) {
  return std::exchange(add_name(parent, std::move(name)).inode, first_name);
}

void manifest::set_attributes(node_id id, const inode_row& row) {
  node& target = nodes_[number(id)];
  target.mode = row.mode;
  target.uid = row.uid;
  target.gid = row.gid;
  target.size = row.size;
  target.allocated = row.allocated;
  target.device = row.device;
  target.mtime = row.mtime;
}

bool manifest::is_file(node_id id) const {
  return S_ISREG((*this)[id].mode);
}

std::string manifest::path_of(node_id id) const {
  std::string path((*this)[id].path_size, '/');
  for (; id != root_node; id = (*this)[id].parent) {
    const node& each = (*this)[id];
    each.name.copy(&path[each.path_size - each.name.size()], each.name.size());
  }
  return path;
}

const std::string& manifest::target_of(node_id id) const {
  static const std::string none;
  const auto found = targets_.find(id);
  return found == targets_.end() ? none : found->second;
}

const std::vector<named_value>& manifest::xattrs_of(node_id id) const {
  static const std::vector<named_value> none;
  const auto found = xattrs_.find(id);
  return found == xattrs_.end() ? none : found->second;
}

std::uint64_t manifest::row_number(node_id id) {
  return id == root_node ? number(root_inode) : state_row{}.next_number + number(id) - 1;
}

inode_row manifest::inode_row_of(node_id id) const {
  const node& source = (*this)[id];
  return {.id = inode_id{row_number(id)},
          .mode = source.mode,
          .uid = source.uid,
          .gid = source.gid,
          .size = source.size,
          .allocated = source.allocated,
          .device = source.device,
          .slot = entry_slot{row_number(id)},
          .mtime = source.mtime,
          .target = target_of(id)};
}

entry_row manifest::entry_row_of(node_id id) const {
  const node& source = (*this)[id];
  return {inode_id{row_number(source.parent)}, entry_slot{row_number(id)}, source.name,
          inode_id{row_number(source.inode)}};
}

}  // namespace pleat::fs
