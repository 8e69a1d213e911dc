#pragma once

// What a process of pleat's own asks of the allocator. A library must leave these to its program.

#include <cstdint>
#include <mutex>

namespace pleat::fs {

/// Call before there are threads.
void configure_heap();

/// Gives back what is free. An arena would otherwise stay as large as it has ever been.
void trim_heap();

/// Trims the heap when the process outgrows a size. Blocks of many sizes, freed in another order
/// than they came, leave gaps of half as much again. Trimming always would cost page faults.
///
/// Thread-safe.
class heap_watch {
 public:
  explicit heap_watch(std::uint64_t resident_bytes)
      : usual_limit_{resident_bytes}, limit_{resident_bytes} {}

  void note_allocation(std::uint64_t size);

 private:
  const std::uint64_t usual_limit_;
  std::mutex mutex_;
  std::uint64_t limit_;  ///< Higher while that much is really in use.
  std::uint64_t bytes_since_look_ = 0;
};

}  // namespace pleat::fs
