#pragma once

#include "volume/volume.hpp"

namespace pleat::fs {

enum class last_link { follow, keep };

/// The inode at a path from the root. Symbolic links are followed as the kernel would in a mount,
/// but never out of the volume. Refuses with the errno that open would give.
[[nodiscard]] inode_row look_up(volume& files, std::string_view path, last_link last);

/// The same, following links, for a regular file.
[[nodiscard]] inode_row look_up_file(volume& files, std::string_view path);

}  // namespace pleat::fs
