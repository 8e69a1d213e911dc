#pragma once

// Unpacks an archive or a store into a real directory, decoding each block once.

#include <filesystem>

#include "archive/archive_reader.hpp"
#include "transfer/options.hpp"
#include "transfer/unpack/selection.hpp"
#include "volume/volume.hpp"

namespace pleat::fs {

/// A failure of the directory that is being unpacked into, and not of what is being unpacked.
class destination_failure : public error {
 public:
  using error::error;
};

/// Both return what was restored. Every chosen name that was not is a problem.
volume_stats unpack(archive_reader& archive, const std::filesystem::path& path, selection& chosen,
                    const transfer_options& options);
volume_stats unpack(volume& files, const std::filesystem::path& path, selection& chosen,
                    const transfer_options& options);

}  // namespace pleat::fs
