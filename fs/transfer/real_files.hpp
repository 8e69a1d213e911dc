#pragma once

// Calls on the files of the host, as opposed to those in a volume. A failure throws its cause with
// no path: callers know that better.

#include <sys/stat.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/range_set.hpp"

namespace pleat::fs {

// What to say when a name is taken.
inline constexpr std::string_view name_in_the_way = "it exists already; use -f to overwrite it";
inline constexpr std::string_view directory_in_the_way = "a directory has its name";

/// Which file a name led to.
struct file_identity {
  dev_t device = 0;
  ino_t inode = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): it mistakes the 0 that this compares with.
  auto operator<=>(const file_identity&) const = default;
};

[[nodiscard]] inline file_identity identity_of(const struct stat& status) {
  return {status.st_dev, status.st_ino};
}

/// Follows links. Empty if the path leads nowhere.
[[nodiscard]] std::optional<file_identity> identity_at(const std::string& path);

[[nodiscard]] struct stat status_of(int descriptor);
/// As stat(2), which follows links.
[[nodiscard]] struct stat status_at(const std::string& path);
/// Does not follow a link. Empty if nothing has the name.
[[nodiscard]] std::optional<struct stat> look_at(int directory, const std::string& name);

/// The room that a file takes, as du(1) counts it.
[[nodiscard]] std::uint64_t disk_bytes_of(const struct stat& status);

/// A name by which the calls that have no "at" form reach `name` in an open directory.
[[nodiscard]] std::string path_through(int directory, const std::string& name);

/// The parts of a file's first `size` bytes that are not holes. It moves the file's position.
[[nodiscard]] std::vector<byte_range> find_data(int descriptor, std::uint64_t size);

/// Throws if a write has failed that the filesystem would report only at a close.
void confirm_writes(int descriptor);

/// Gives a finished file its name. Unless it `replaces`, it refuses a name that is taken.
void rename_into_place(int directory, const std::string& from, const std::string& to,
                       bool replaces);

}  // namespace pleat::fs
