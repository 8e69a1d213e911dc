#pragma once

// What a process of pleat's own asks of the allocator. A library must leave these to its program.

#include <malloc.h>

namespace pleat::fs {

/// Call before there are threads.
inline void configure_heap() {
#ifdef __GLIBC__
  // Codecs take and free megabytes for each block. Having the kernel map and clear those anew each
  // time would be a quarter of their cost.
  ::mallopt(M_MMAP_THRESHOLD, 32 << 20);
  ::mallopt(M_TRIM_THRESHOLD, 64 << 20);
  // Each arena keeps that much, and dozens of threads take turns at requests.
  ::mallopt(M_ARENA_MAX, 2);
#endif
}

/// Gives back what is free. An arena would otherwise stay as large as it has ever been.
inline void trim_heap() {
#ifdef __GLIBC__
  ::malloc_trim(0);
#endif
}

}  // namespace pleat::fs
