#pragma once

// Packs a real directory into an archive.

#include "transfer/pack/block_pipeline.hpp"
#include "transfer/pack/source_tree.hpp"

namespace pleat::fs {

/// An archive's blocks are larger than a store's, since it is mostly read whole.
[[nodiscard]] block_sizes archive_block_sizes(level effort);

/// Writes a source as an archive. A file that changes meanwhile is a problem; so is one that can no
/// longer be read, which is withdrawn.
volume_stats pack(source_tree& source, const byte_sink& sink, const options& coding,
                  block_sizes sizes, const transfer_options& transfer);

}  // namespace pleat::fs
