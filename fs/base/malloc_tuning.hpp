#pragma once

// Tunes glibc's malloc, and makes it return free memory to the system. Only the pleat command does
// this: a library must leave the allocator to its program.

#include <cstdint>
#include <mutex>

namespace pleat::fs {

/// Call before there are threads.
void configure_malloc();

/// Returns free pages to the system. A malloc arena would otherwise stay at its largest size.
void release_free_memory();

/// Calls `release_free_memory` when the process outgrows a size. Fragmentation can otherwise add
/// half to its memory, while releasing after every block would cost page faults.
///
/// Thread-safe.
class memory_trimmer {
 public:
  explicit memory_trimmer(std::uint64_t resident_bytes)
      : usual_limit_{resident_bytes}, limit_{resident_bytes} {}

  void note_allocation(std::uint64_t size);

 private:
  const std::uint64_t usual_limit_;
  std::mutex mutex_;
  std::uint64_t limit_;  ///< Higher while that much is really in use.
  std::uint64_t bytes_since_look_ = 0;
};

}  // namespace pleat::fs
