#include "base/malloc_tuning.hpp"

#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

namespace pleat::fs {
namespace {

/// Zero if it is not known.
std::uint64_t resident_size() {
  std::uint64_t mapped_pages = 0;
  std::uint64_t resident_pages = 0;
  std::ifstream{"/proc/self/statm"} >> mapped_pages >> resident_pages;
  return resident_pages * ::sysconf(_SC_PAGESIZE);
}

}  // namespace

void configure_malloc() {
#ifdef __GLIBC__
  // Codecs take and free megabytes for each block. Having the kernel map and clear those anew each
  // time would be a quarter of their cost.
  ::mallopt(M_MMAP_THRESHOLD, 32 << 20);
  ::mallopt(M_TRIM_THRESHOLD, 64 << 20);
  // Each arena keeps that much, and dozens of threads take turns at requests.
  ::mallopt(M_ARENA_MAX, 2);
#endif
}

void release_free_memory() {
#ifdef __GLIBC__
  ::malloc_trim(0);
#endif
}

void memory_trimmer::note_allocation(std::uint64_t size) {
  constexpr std::uint64_t bytes_between_looks = 8 << 20;
  constexpr std::uint64_t least_growth = 32 << 20;
  const std::scoped_lock lock{mutex_};
  bytes_since_look_ += size;
  if (bytes_since_look_ < bytes_between_looks) {
    return;
  }
  bytes_since_look_ = 0;
  std::uint64_t resident = resident_size();
  if (resident > limit_) {
    release_free_memory();
    resident = resident_size();
    limit_ = UINT64_MAX;
  }
  limit_ = std::clamp(resident + least_growth, usual_limit_, limit_);
}

}  // namespace pleat::fs
