#include "store/reading/spare_cache.hpp"

#include <unistd.h>

#include <algorithm>

namespace pleat::fs {
namespace {

std::int64_t memory_bytes() {
  static const std::int64_t size = ::sysconf(_SC_PHYS_PAGES) * ::sysconf(_SC_PAGESIZE);
  return size;
}

/// Each block is a mapping, of which a process may have 65,530, and its page tables stay when its
/// pages have gone. So no more are kept than could be in memory, at the usual size.
std::size_t most_kept_blocks() {
  constexpr std::int64_t usual_block_size = 1 << 20;
  constexpr std::int64_t most_mappings = 32'768;
  return static_cast<std::size_t>(std::min(memory_bytes() / usual_block_size, most_mappings));
}

}  // namespace

std::uint64_t spare_cache::likely_capacity() {
  return memory_bytes() / 2;
}

void spare_cache::forget(block_id id) {
  if (const auto found = by_id_.find(id); found != by_id_.end()) {
    by_use_.erase(found->second);
    by_id_.erase(found);
  }
}

void spare_cache::keep(block_id id, std::span<const std::uint8_t> data) {
  if (data.size() < least_kept_size) {
    return;
  }
  std::list<kept_block> added{{id, reclaimable_bytes::copy_of(data)}};
  const std::scoped_lock lock{mutex_};
  if (!added.front().data) {
    by_id_.clear();  // Memory is short, or a limit has been set.
    by_use_.clear();
    return;
  }
  forget(id);
  by_id_.emplace(id, added.begin());
  by_use_.splice(by_use_.begin(), added);
  if (by_use_.size() > most_kept_blocks()) {
    forget(by_use_.back().id);
  }
}

bool spare_cache::read(block_id id, std::size_t offset, std::span<std::uint8_t> out) {
  std::unique_lock lock{mutex_};
  const auto found = by_id_.find(id);
  if (found == by_id_.end()) {
    return false;
  }
  by_use_.splice(by_use_.begin(), by_use_, found->second);
  const auto data = found->second->data;
  lock.unlock();
  if (data->read(offset, out)) {
    return true;
  }
  lock.lock();
  forget(id);
  return false;
}

bool spare_cache::has(block_id id) {
  std::uint8_t first = 0;
  return read(id, 0, {&first, 1});
}

}  // namespace pleat::fs
