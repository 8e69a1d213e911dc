#include "fs/volume/model.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include <cstdlib>

#include "volume/walk.hpp"

namespace pleat::testing {
namespace {

std::string line_for(const std::string& path, const model::node& node, std::size_t links) {
  const std::hash<std::string> hash;
  std::string line =
      fmt::format("{} mode {:o} links {} size {} data {:x} holes {:x}", path, node.mode, links,
                  node.data.size(), hash(node.data), hash(node.holes));
  for (const auto& [name, value] : node.xattrs) {
    line += fmt::format(" {}={:x}", name, hash(value));
  }
  return line + '\n';
}

std::string holes_of(fs::volume& files, const inode_row& row) {
  std::string holes(row.size, 'h');
  std::uint64_t allocated = 0;
  for (auto begin = files.data().next_data(row.id, 0); begin;) {
    const std::uint64_t end = files.data().next_hole(row.id, *begin).value();
    holes.replace(*begin, end - *begin, end - *begin, 'd');
    allocated += end - *begin;
    begin = files.data().next_data(row.id, end);
  }
  return allocated == row.allocated ? holes : "the wrong number of bytes is allocated";
}

}  // namespace

std::string describe(const model& state) {
  std::string text;
  for (const auto& [path, id] : state.paths) {
    const model::node& node = state.nodes.at(id);
    std::size_t links = S_ISDIR(node.mode) ? 1 : 0;
    for (const auto& [other, other_id] : state.paths) {
      const bool is_subdirectory = is_below(other, path) && other.rfind('/') == path.size() &&
                                   S_ISDIR(state.nodes.at(other_id).mode);
      links += other_id == id || is_subdirectory ? 1 : 0;
    }
    text += line_for(path, node, links);
  }
  return text;
}

std::string describe(test_store& store) {
  std::map<std::string, std::string> lines;
  store->walk(root_inode, [&](const fs::walk_step& step) {
    const std::string& path = step.path;
    const inode_row& row = step.row;
    model::node node{.mode = row.mode, .data = row.target};
    if (S_ISREG(row.mode)) {
      const bytes data = store.get(path);
      node.data.assign(data.begin(), data.end());
      node.holes = holes_of(store.files(), row);
    }
    for (const std::string& name : store->inodes().list_xattrs(row.id)) {
      node.xattrs[name] = store->inodes().get_xattr(row.id, name).value();
    }
    lines[path] = path.empty() ? "" : line_for(path, node, row.links);
    return fs::descent::enter;
  });
  std::string text;
  for (const auto& [path, line] : lines) {
    text += line;
  }
  return text;
}

std::uint64_t setting(const char* name, std::uint64_t usual) {
  const char* value = std::getenv(name);
  return value != nullptr ? std::stoull(value) : usual;
}

}  // namespace pleat::testing
