#pragma once

#include "volume/catalog.hpp"

namespace pleat::fs {

/// `path` is relative to where the walk began, and empty for that inode itself.
using walk_visitor = std::function<void(const std::string& path, const inode_row& row)>;

/// Visits `start` and everything below it, a directory before what it holds, and a file once for
/// each of its names. No lock is held during a visit, and the tree may change meanwhile.
void walk(catalog& metadata, inode_id start, const walk_visitor& visit);

/// Visits a file's extents in order, on the same terms.
void walk_extents(catalog& metadata, inode_id file,
                  const std::function<void(const extent_row&)>& visit);

}  // namespace pleat::fs
