#pragma once

// Traverses a tree of directories, or the extents of a file, without holding the catalog's lock.

#include "store/catalog.hpp"

namespace pleat::fs {

struct walk_step {
  /// From where the walk began, and empty for that inode itself.
  const std::string& path;
  std::string_view name;
  std::size_t depth;
  const inode_row& row;
};

/// Whether to go into a directory that has been visited.
enum class descent { enter, skip };

using walk_visitor = std::function<descent(const walk_step&)>;

enum class walk_order { by_slot, by_name };

/// Visits `start` and everything below it, depth first, and a file once for each of its names. No
/// lock is held during a visit, and the tree may change meanwhile. Going by name, it holds the
/// whole listing of each directory that it is in.
void walk(catalog& metadata, inode_id start, const walk_visitor& visit,
          walk_order order = walk_order::by_slot);

/// Visits a file's extents in order, on the same terms.
void walk_extents(catalog& metadata, inode_id file,
                  const std::function<void(const extent_row&)>& visit);

}  // namespace pleat::fs
