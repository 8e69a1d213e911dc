#pragma once

// Finding out from /proc which processes stand in a command's way, so that a message can name them.
// Processes of other users and of outer PID namespaces cannot be seen.

#include <string>

#include "transfer/real_files.hpp"

namespace pleat::tool {

/// Such as "process 812 (sleep)": those that keep a mount alive, with an open file, a working
/// directory or a mount namespace of their own. Empty if none is found.
[[nodiscard]] std::string describe_users_of_mount(dev_t device);

/// The same for those that hold an `flock` on a file.
[[nodiscard]] std::string describe_holders_of_lock(fs::file_identity file);

}  // namespace pleat::tool
