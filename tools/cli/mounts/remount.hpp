#pragma once

// `mount -o remount`: the command's part, and the daemon's.

#include <filesystem>

#include "mounts/mount_options.hpp"

namespace pleat::tool {

/// Changes the kernel's flags of the mount at a resolved path, and makes all that was written
/// durable. `lists` are the options as they were given.
void remount(const std::filesystem::path& mount_point, const std::vector<std::string>& lists);

/// The options of a daemon after a remount. Throws if `list` asks for what only a new mount can do.
[[nodiscard]] mount_options options_after_remount(const mount_options& running,
                                                  const std::string& list);

}  // namespace pleat::tool
