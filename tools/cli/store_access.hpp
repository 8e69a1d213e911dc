#pragma once

// Finds out whether a path that a user typed is a store, an archive or a mount, and waits for a
// store's lock.

#include "archive/open_archive.hpp"
#include "mounts/mount_table.hpp"
#include "store/store_directory.hpp"
#include "transfer/real_files.hpp"
#include "volume/volume.hpp"

namespace pleat::tool {

using store_use = fs::store_directory::use;

/// A store that this process has locked, or an archive, or a place in a mount.
struct target {
  std::unique_ptr<fs::store_directory> directory;
  std::shared_ptr<io::file> archive;
  std::optional<mount_entry> mount;
  inode_id inode = root_inode;
};

/// Locks the directory at `path`, or finds the mount whose daemon holds it. Waits for a daemon
/// that has been unmounted but is still finishing. Throws if something else holds it.
[[nodiscard]] target lock_store(const std::string& path, store_use mode);

/// The same, but a mount that holds it is a failure too.
[[nodiscard]] std::unique_ptr<fs::store_directory> lock_unmounted_store(const std::string& path,
                                                                        store_use mode);
/// As `lock_store`, but `path` may also be an archive, or anything in a mount.
[[nodiscard]] target find_target(const std::string& path, store_use mode);

/// The mount that serves the store whose directory this is.
[[nodiscard]] std::optional<mount_entry> find_mount_of_store(const struct stat& store);

/// Says who keeps a volume mounted that is no longer mounted here, and how to end that.
[[nodiscard]] std::string explain_hidden_mount(dev_t mount_device, const std::string& path);

/// Whether a path leads to a directory. "-" never does, since it means a standard stream.
[[nodiscard]] bool names_directory(const std::string& path);

/// Opens what is not mounted. An archive is read-only, whatever `options` say.
[[nodiscard]] std::unique_ptr<fs::volume> open_target(const target& found,
                                                      const fs::store_options& options);

/// Opens an archive or an unmounted store, and changes nothing.
[[nodiscard]] std::unique_ptr<fs::volume> open_to_read(const std::string& path,
                                                       fs::store_options options);

/// For a volume that a command opens for a while: no background work, and messages on stderr.
[[nodiscard]] fs::store_options offline_options(const std::string& path, bool read_only);

}  // namespace pleat::tool
