#pragma once

#include "volume/volume.hpp"

namespace pleat::fs {

/// Opens an archive as a read-only volume, with an index that is built in memory from its records.
/// A damaged one opens too: its faults go to the log, and the bytes that it lacks read as EIO.
[[nodiscard]] std::unique_ptr<volume> open_archive(std::shared_ptr<io::file> file,
                                                   volume_options options);

}  // namespace pleat::fs
