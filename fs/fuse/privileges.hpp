#pragma once

// Changing a file clears its setuid and setgid bits. If the kernel sees to that, it asks for the
// file's capabilities before every write(2), which makes a cached write cost a round trip. If the
// daemon does, the kernel asks once. These are Linux's rules for it; raw_messages.hpp has the rest.

#include "fuse/adapter.hpp"

namespace pleat::fs {

/// By its own group or a supplementary one.
[[nodiscard]] bool is_in_group(const fuse_ctx& caller, gid_t group);

/// For a write, a truncation or a change of owner that the kernel has marked.
void clear_privileges(adapter& self, inode_id id, const fuse_ctx& caller);

/// For a change of data that the kernel never marks. A caller with CAP_FSETID keeps the bits.
void clear_privileges_unless_exempt(adapter& self, inode_id id, const fuse_ctx& caller);

/// For chown(path, -1, -1), which the kernel neither marks nor checks. If there are bits to clear,
/// refuses all but the owner and root.
void clear_privileges_as_owner(adapter& self, const inode_row& row, const fuse_ctx& caller);

}  // namespace pleat::fs
