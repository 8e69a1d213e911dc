#pragma once

#include "volume/pack/block_line.hpp"
#include "volume/pack/source_tree.hpp"

namespace pleat::fs {

[[nodiscard]] archive_geometry archive_geometry_for(level effort);

/// Writes a source as an archive. A file that changes meanwhile is a problem; so is one that can no
/// longer be read, which is withdrawn.
volume_stats pack(source_tree& source, const byte_sink& sink, const options& coding,
                  archive_geometry sizes, const transfer_options& transfer);

}  // namespace pleat::fs
