#pragma once

// From a path that a user typed to a locked store, or to the mount that has it open.

#include "mounts/mount_table.hpp"
#include "rows.hpp"
#include "store/posix_disk.hpp"
#include "volume/options.hpp"

namespace pleat::tool {

/// Either a store that this process has locked, or a place in a mounted one.
struct target {
  std::shared_ptr<fs::posix_disk> disk;
  std::optional<mount_entry> mount;
  inode_id inode = root_inode;
};

/// Locks the directory at `path`, or finds the mount whose daemon holds it. Waits for a daemon
/// that has been unmounted but is still finishing. Throws if something else holds it.
[[nodiscard]] target lock_store(const std::string& path, fs::access mode);

/// The same, but `path` may also be anything in a mount.
[[nodiscard]] target find_target(const std::string& path, fs::access mode);

/// For a volume that a command opens for a while: no background work, and messages on stderr.
[[nodiscard]] fs::volume_options offline_options(const std::string& path, bool read_only);

}  // namespace pleat::tool
