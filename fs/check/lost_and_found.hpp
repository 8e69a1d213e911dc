#pragma once

// Puts the files that repair finds without a name into /lost+found.

#include "store/catalog.hpp"

namespace pleat::fs {

/// A stand-in for an inode whose row is gone: private to the root's owner, and with no links.
[[nodiscard]] inode_row stand_in(const catalog::view& view, inode_id id, std::uint32_t type);

/// Gives the inode a name in /lost+found, making that if need be. Returns the path. Link counts
/// are left for the audit to put right.
std::string put_in_lost_and_found(catalog::edit& edit, inode_row row, std::string name);

}  // namespace pleat::fs
