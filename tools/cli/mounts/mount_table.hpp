#pragma once

// Finds pleat mounts in the kernel's mount table.

#include <sys/types.h>

#include <filesystem>
#include <optional>
#include <vector>

namespace pleat::tool {

/// A pleat mount that this process can see.
struct mount_entry {
  dev_t device;
  std::filesystem::path mount_point;
  uid_t owner;
  /// The path of its store or archive, as its daemon saw it, unless `fsname=` was given.
  std::filesystem::path source;
};

[[nodiscard]] std::vector<mount_entry> list_mounts();

/// Looks in the mount namespace of `process`.
[[nodiscard]] std::optional<mount_entry> find_mount(
    dev_t device, const std::filesystem::path& process = "/proc/self");

/// Whether a path leads to that device. It asks nothing of the filesystem, which may not answer.
[[nodiscard]] bool lies_on(const std::filesystem::path& path, dev_t device);

/// Whether the kernel says that the mount's daemon has gone.
[[nodiscard]] bool is_disconnected(const mount_entry& mount);

/// The topmost mount at a resolved path, if that is a pleat mount.
[[nodiscard]] std::optional<mount_entry> find_mount_at(const std::filesystem::path& resolved);

/// An absolute path with no symbolic links. It works on a mount that cannot be entered.
[[nodiscard]] std::filesystem::path resolve(const std::filesystem::path& path);

/// Whether one resolved path is the other, or lies below it.
[[nodiscard]] bool is_within(const std::filesystem::path& inner,
                             const std::filesystem::path& outer);

}  // namespace pleat::tool
