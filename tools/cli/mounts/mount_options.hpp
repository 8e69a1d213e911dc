#pragma once

// Parses the options that follow -o.

#include <string>
#include <vector>

#include "volume/volume.hpp"

namespace pleat::tool {

struct mount_options {
  fs::store_options volume{.borrows_memory = true};
  /// For libfuse, one in each string.
  std::vector<std::string> fuse;
  bool is_remount = false;
};

/// Each list is what followed one -o. Throws usage_error for what it does not know.
[[nodiscard]] mount_options parse_mount_options(const std::vector<std::string>& lists,
                                                mount_options defaults = {});

}  // namespace pleat::tool
