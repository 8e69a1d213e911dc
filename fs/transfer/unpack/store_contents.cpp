#include "transfer/unpack/store_contents.hpp"

#include <sys/stat.h>

#include "volume/walk.hpp"

namespace pleat::fs {
namespace {

void take_inode(volume& files, const inode_row& row, node_id id, store_contents& contents) {
  for (std::string& name : files.inodes().list_xattrs(row.id)) {
    std::string value = files.inodes().get_xattr(row.id, name).value();
    contents.tree.add_xattr(id, {std::move(name), std::move(value)});
  }
  if (row.allocated > 0) {
    walk_extents(files.storage().metadata(), row.id, [&](const extent_row& extent) {
      contents.blocks[extent.block].push_back(
          {id, extent.offset, extent.length, extent.block_offset});
    });
  }
}

}  // namespace

store_contents contents_of(volume& files, selection& chosen, const transfer_options& options) {
  store_contents contents;
  manifest& tree = contents.tree;
  std::unordered_map<inode_id, node_id> linked;
  std::vector<std::pair<node_id, selection::match>> above;  // By depth.
  files.walk(root_inode, [&](const walk_step& step) {
    options.progress(0, 0);
    above.resize(step.depth);
    node_id id = root_node;
    const auto match =
        step.depth == 0 ? chosen.root() : chosen.step(above.back().second, step.name);
    if (!match.is_chosen()) {
      return descent::skip;
    }
    try {
      if (step.depth == 0) {
        tree.set_attributes(id, step.row);
      } else if (const auto first = linked.find(step.row.id); first != linked.end()) {
        tree.add_link(above.back().first, std::string{step.name}, first->second);
        return descent::skip;
      } else {
        id = tree.add(above.back().first, std::string{step.name}, step.row);
      }
    } catch (const error& failure) {
      options.problem(step.path, failure.what());
      return descent::skip;
    }
    if (!S_ISDIR(step.row.mode) && step.row.links > 1) {
      linked[step.row.id] = id;
    }
    take_inode(files, step.row, id, contents);
    above.emplace_back(id, match);
    return descent::enter;
  });
  return contents;
}

}  // namespace pleat::fs
