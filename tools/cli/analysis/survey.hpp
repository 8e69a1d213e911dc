#pragma once

// Lists the files of a directory tree with their sizes, without reading them.

#include <cstdint>
#include <string>
#include <vector>

#include "base/errors.hpp"

namespace pleat::tool {

struct surveyed_file {
  std::string path;
  std::uint64_t size;
  bool may_have_holes;
};

struct survey {
  /// Those with bytes, each once however many names it has, in the order that a store keeps them:
  /// by extension, and then by path.
  std::vector<surveyed_file> files;
  std::uint64_t name_count = 1;  ///< Of every type, and the root's.
  std::uint64_t file_count = 0;  ///< Of regular files. One with several names counts once.
  std::uint64_t directory_count = 0;
  std::uint64_t disk_bytes = 0;  ///< As du(1) counts them.
};

/// Follows no symbolic link but `root`. What cannot be read below it is reported, and left out.
[[nodiscard]] survey survey_tree(const std::string& root, const fs::log_sink& complain);

}  // namespace pleat::tool
