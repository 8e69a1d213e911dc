#pragma once

// From a path that a user typed to a locked store or an archive, or to the mount that has it open.

#include "mounts/mount_table.hpp"
#include "rows.hpp"
#include "store/posix_disk.hpp"
#include "volume/real_files.hpp"
#include "volume/volume.hpp"

namespace pleat::tool {

/// A store that this process has locked, or an archive, or a place in a mount.
struct target {
  std::shared_ptr<fs::posix_disk> disk;
  std::shared_ptr<io::file> archive;
  std::optional<mount_entry> mount;
  inode_id inode = root_inode;
};

/// Locks the directory at `path`, or finds the mount whose daemon holds it. Waits for a daemon
/// that has been unmounted but is still finishing. Throws if something else holds it.
[[nodiscard]] target lock_store(const std::string& path, fs::access mode);

/// The same, but `path` may also be an archive, or anything in a mount.
[[nodiscard]] target find_target(const std::string& path, fs::access mode);

/// The mount that serves the store whose directory this is.
[[nodiscard]] std::optional<mount_entry> find_mount_of_store(const struct stat& store);

/// Says who keeps a volume mounted that is no longer mounted here, and how to end that.
[[nodiscard]] std::string explain_hidden_mount(dev_t mount_device, const std::string& path);

/// Follows links. "-" is none, whatever has that name.
[[nodiscard]] bool names_directory(const std::string& path);
[[nodiscard]] bool has_store_marker(const std::string& directory);
[[nodiscard]] bool begins_as_archive(const std::string& path);

[[nodiscard]] std::shared_ptr<io::file> open_archive_file(const std::string& path);

/// Opens what is not mounted. An archive is read-only, whatever `options` say.
[[nodiscard]] std::unique_ptr<fs::volume> open_target(const target& found,
                                                      const fs::volume_options& options);

/// Opens an archive or an unmounted store, and changes nothing.
[[nodiscard]] std::unique_ptr<fs::volume> open_to_read(const std::string& path,
                                                       fs::volume_options options);

/// For a volume that a command opens for a while: no background work, and messages on stderr.
[[nodiscard]] fs::volume_options offline_options(const std::string& path, bool read_only);

}  // namespace pleat::tool
