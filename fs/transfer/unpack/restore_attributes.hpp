#pragma once

// Sets the owner, mode, times and extended attributes of an unpacked file.

#include "archive/manifest.hpp"

namespace pleat::fs {

/// Something that has just been made: open, or else a name in an open directory, which is not
/// followed if it is a symbolic link.
struct made_inode {
  int descriptor;
  const std::string* name = nullptr;
};

/// Gives it the owner, extended attributes, mode and mtime of a node. Returns what could not be
/// given, a line each. What only root may set is not expected of anyone else, but then a file that
/// stays with the wrong owner or group does not become setuid or setgid.
[[nodiscard]] std::vector<std::string> restore_attributes(const manifest& tree, node_id id,
                                                          made_inode target);

}  // namespace pleat::fs
