#pragma once

// An inode's attributes are one BLOB: as fifteen columns they would take a third more room, and
// no query looks inside them.

#include <string>
#include <string_view>

#include "rows.hpp"

namespace pleat::index {

[[nodiscard]] std::string pack_inode(const inode_row& row);
[[nodiscard]] inode_row unpack_inode(inode_id id, std::string_view packed);

}  // namespace pleat::index
