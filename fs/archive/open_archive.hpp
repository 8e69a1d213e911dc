#pragma once

// Opens an archive for random access, by building an index of it in memory.

#include "volume/volume.hpp"

namespace pleat::fs {

/// Opens an archive as a read-only volume, with an index that is built in memory from its records.
/// A damaged one opens too: its faults go to the log, and the bytes that it lacks read as EIO.
[[nodiscard]] std::unique_ptr<volume> open_archive(std::shared_ptr<io::file> file,
                                                   store_options options);

/// The same, for work on its rows and blocks alone.
[[nodiscard]] std::unique_ptr<store> open_archive_as_store(std::shared_ptr<io::file> file,
                                                           store_options options);

/// Whether a file can be read, and starts with an archive's header, intact or not.
[[nodiscard]] bool begins_as_archive(const std::string& path);
/// Opens a file that a user has named as an archive.
[[nodiscard]] std::shared_ptr<io::file> open_archive_file(const std::string& path);

}  // namespace pleat::fs
