#pragma once

// What libfuse 3.14 does not pass on, and so is done on the kernel's own messages: the offer to
// clear setuid and setgid bits in the daemon, and the mark on a write that is to clear them.

#include "fuse/adapter.hpp"

namespace pleat::fs {

/// Call once the session is mounted, and before it receives anything.
void intercept_replies(adapter& self);

/// Call with each request before libfuse gets it.
void preview_request(adapter& self, const fuse_buf& request) noexcept;

}  // namespace pleat::fs
