#pragma once

// Changing a file clears its setuid and setgid bits. If the kernel sees to that, it asks for the
// file's capabilities before every write(2), which makes a cached write cost a round trip. If the
// daemon does, the kernel asks once, and marks the requests that are to clear them.
//
// libfuse 3.14 can neither offer that nor pass the marks on, so both are done on the raw messages.

#include "fuse/adapter.hpp"

namespace pleat::fs {

/// Call once the session is mounted, and before it receives anything.
void take_over_privileges(adapter& self);

/// Call with each request before libfuse gets it.
void attend_to_privileges(adapter& self, const fuse_buf& request) noexcept;

}  // namespace pleat::fs
