#pragma once

#include <sys/types.h>

#include <filesystem>
#include <optional>

namespace pleat::tool {

/// A pleat mount that this process can see.
struct mount_entry {
  dev_t device;
  std::filesystem::path mount_point;
  uid_t owner;
};

[[nodiscard]] std::optional<mount_entry> find_mount(dev_t device);

/// The topmost mount at a resolved path, if that is a pleat mount.
[[nodiscard]] std::optional<mount_entry> find_mount_at(const std::filesystem::path& resolved);

/// An absolute path with no symbolic links. It works on a mount that cannot be entered.
[[nodiscard]] std::filesystem::path resolve(const std::filesystem::path& path);

/// Whether one resolved path is the other, or lies below it.
[[nodiscard]] bool is_within(const std::filesystem::path& inner,
                             const std::filesystem::path& outer);

}  // namespace pleat::tool
