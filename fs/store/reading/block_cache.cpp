#include "store/reading/block_cache.hpp"

#include <algorithm>

namespace pleat::fs {
namespace {

/// As `bwt` decodes. Some forms of `delta` take up to twice that, and `ppm` far more.
constexpr std::uint64_t working_bytes_per_byte = 5;
constexpr std::uint64_t uncounted_working_bytes = 64 << 20;

std::uint64_t cost_of(const bytes& data) {
  constexpr std::uint64_t bookkeeping = 192;
  return data.size() + bookkeeping;
}

}  // namespace

shared_bytes block_cache::find_locked(block_id id) {
  const auto found = by_id_.find(id);
  if (found == by_id_.end()) {
    return nullptr;
  }
  if (found->second->unread_bytes == 0) {
    found->second->unread_bytes = SIZE_MAX;  // It is wanted again.
  }
  by_use_.splice(by_use_.begin(), by_use_, found->second);
  return found->second->data;
}

void block_cache::move_oldest_to(use_order& removed) {
  size_bytes_ -= cost_of(*by_use_.back().data);
  by_id_.erase(by_use_.back().id);
  removed.splice(removed.end(), by_use_, std::prev(by_use_.end()));
}

void block_cache::insert_locked(block_id id, const shared_bytes& data) {
  constexpr std::size_t most_remembered = 64 << 10;
  if (!by_use_.empty() && by_use_.back().unread_bytes == 0) {
    if (once_spent_.size() == most_remembered) {
      once_spent_.clear();
    }
    once_spent_.insert(by_use_.back().id);
    use_order spent;
    move_oldest_to(spent);
  }
  by_use_.push_front({id, data, once_spent_.contains(id) ? SIZE_MAX : data->size()});
  by_id_[id] = by_use_.begin();
  size_bytes_ += cost_of(*data);
}

void block_cache::shrink_to_fit(std::unique_lock<std::mutex>& lock) {
  use_order removed;
  const std::uint64_t counted = working_bytes_ - std::min(working_bytes_, uncounted_working_bytes);
  const std::uint64_t room = capacity_bytes_ - std::min(counted, capacity_bytes_ / 2);
  // The newest block stays even if it is too large, or each page of it would cost a decode.
  while (size_bytes_ > room && by_use_.size() > 1) {
    move_oldest_to(removed);
  }
  lock.unlock();
  for (const cached_block& each : removed) {
    if (spare_ != nullptr && each.unread_bytes > 0) {
      spare_->keep(each.id, *each.data);
    }
  }
}

void block_cache::note_read(block_id id, std::size_t size) {
  const std::scoped_lock lock{mutex_};
  if (const auto found = by_id_.find(id); found != by_id_.end()) {
    std::size_t& unread = found->second->unread_bytes;
    unread -= std::min(unread, size);
    if (unread == 0) {
      by_use_.splice(by_use_.end(), by_use_, found->second);
    }
  }
}

shared_bytes block_cache::find(block_id id) {
  const std::scoped_lock lock{mutex_};
  return find_locked(id);
}

bool block_cache::knows(block_id id) const {
  const std::scoped_lock lock{mutex_};
  return knows_locked(id);
}

bool block_cache::knows_locked(block_id id) const {
  return by_id_.contains(id) || loading_.contains(id);
}

shared_bytes block_cache::get(block_id id, std::uint32_t data_size, wanted when,
                              const std::function<bytes()>& load) {
  const std::uint64_t needed = working_bytes_per_byte * data_size;
  const std::uint64_t most_working = uncounted_working_bytes + capacity_bytes_ / 2;
  std::unique_lock lock{mutex_};
  if (when == wanted::later) {
    loaded_.wait(lock, [&] {
      return knows_locked(id) || loading_.empty() || working_bytes_ + needed <= most_working;
    });
    if (knows_locked(id)) {
      return nullptr;
    }
  }
  loaded_.wait(lock, [&] { return !loading_.contains(id); });
  if (shared_bytes cached = find_locked(id)) {
    return cached;
  }
  loading_.insert(id);
  working_bytes_ += needed;
  shared_bytes data;
  std::exception_ptr failure;
  try {
    shrink_to_fit(lock);
    data = std::make_shared<const bytes>(load());
  } catch (...) {
    failure = std::current_exception();
  }
  lock.lock();
  loading_.erase(id);
  working_bytes_ -= needed;
  loaded_.notify_all();
  if (failure) {
    std::rethrow_exception(failure);
  }
  insert_locked(id, data);
  shrink_to_fit(lock);
  return data;
}

}  // namespace pleat::fs
