#pragma once

// Orders the files of an archive so that similar ones share blocks and identical ones are adjacent.

#include "transfer/pack/source_tree.hpp"

namespace pleat::fs {

struct ordered_file {
  node_id file;
  /// The first of the files that are probably the same as this one, which may be itself.
  node_id twin;
};

/// The regular files, sorted by extension and path. Files that are probably identical, called
/// twins, follow the first of them. That is only a hint: whoever stores two files as one must
/// compare their bytes.
[[nodiscard]] std::vector<ordered_file> packing_order(source_tree& source,
                                                      const transfer_options& options);

}  // namespace pleat::fs
