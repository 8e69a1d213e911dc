#pragma once

#include "volume/pack/block_line.hpp"
#include "volume/pack/source_tree.hpp"

namespace pleat::fs {

/// They are larger than a store's, since an archive is mostly read whole.
[[nodiscard]] block_sizes archive_block_sizes(level effort);

/// Writes a source as an archive. A file that changes meanwhile is a problem; so is one that can no
/// longer be read, which is withdrawn.
volume_stats pack(source_tree& source, const byte_sink& sink, const options& coding,
                  block_sizes sizes, const transfer_options& transfer);

}  // namespace pleat::fs
