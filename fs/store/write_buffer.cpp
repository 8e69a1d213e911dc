#include "store/write_buffer.hpp"

#include <cstring>
#include <utility>

#include "base/wait_listener.hpp"

namespace pleat::fs {
namespace {

/// Enough to keep every worker busy, and to ride out one slow sync.
std::uint64_t capacity_for(std::uint32_t block_size, unsigned threads) {
  return std::uint64_t{block_size} * (16 + 2 * std::min(threads, 16U));
}

}  // namespace

write_buffer::write_buffer(segment_set& segments, space_reserve& reserve, std::uint32_t block_size,
                           unsigned threads, log_sink log)
    : segments_{segments},
      reserve_{reserve},
      log_{std::move(log)},
      block_size_{block_size},
      capacity_bytes_{capacity_for(block_size, threads)},
      workers_{threads} {}

void write_buffer::wait_for_room() {
  std::unique_lock lock{mutex_};
  while (unwritten_bytes_ >= capacity_bytes_) {
    for (const auto& [id, block] : blocks_) {
      if (block.progress == stage::failed) {
        std::rethrow_exception(block.failure);
      }
    }
    wait_listener::announce();
    progressed_.wait(lock);
  }
}

std::vector<block_range> write_buffer::append(catalog::edit& edit, byte_view data) {
  const std::scoped_lock lock{mutex_};
  std::vector<block_range> placed;
  while (!data.empty()) {
    if (!open_memory_) {
      open_memory_ = std::make_unique_for_overwrite<std::uint8_t[]>(block_size_);
      blocks_[edit.new_block_id()].source.memory = open_memory_;
    }
    auto& [id, block] = *blocks_.rbegin();
    std::size_t& size = block.source.memory_size;
    const std::size_t count = std::min(data.size(), block_size_ - size);
    std::memcpy(open_memory_.get() + size, data.data(), count);
    placed.push_back({id, static_cast<std::uint32_t>(size), static_cast<std::uint32_t>(count)});
    size += count;
    unwritten_bytes_ += count;
    data = data.subspan(count);
    if (size == block_size_) {
      block.progress = stage::full;
      open_memory_.reset();
      newly_full_.push_back(id);
    }
  }
  return placed;
}

void write_buffer::start_writing() {
  std::unique_lock lock{mutex_};
  const auto ids = std::exchange(newly_full_, {});
  lock.unlock();
  for (const block_id id : ids) {
    workers_.submit([this, id] {
      std::unique_lock worker_lock{mutex_};
      // A commit may have got here first.
      const auto found = blocks_.find(id);
      if (found != blocks_.end() && found->second.progress == stage::full) {
        write(worker_lock, id, found->second);
      }
    });
  }
}

block_source write_buffer::compress_and_append(block_id id, byte_view data) {
  const bytes block = encode_block(data, {codec::lz, level::fast}, segments_.key_of(id));
  pinned_frame placed = reserve_.with_room(
      [&] { return segments_.append(segment_kind::log, frame_kind::block, number(id), block); });
  return {.row = {.id = id,
                  .segment = placed.where.segment,
                  .offset = placed.where.offset,
                  .stored_size = placed.where.size,
                  .data_size = static_cast<std::uint32_t>(data.size()),
                  .state = block_state::fresh,
                  .codec = number(read_block_header(block).codec),
                  .level = number(level::fast)},
          .pin = std::move(placed.pin)};
}

/// For the exception being handled. If the next attempt works, nobody else will hear of it.
void write_buffer::log_failure() const noexcept {
  try {
    try {
      throw;
    } catch (const std::system_error& failure) {
      if (!is_shortage(failure)) {
        log_(std::string{failure.what()} + "; the next commit tries again");
      }
    }
  } catch (const std::exception&) {
    return;  // It was a lack of memory.
  }
}

void write_buffer::write(std::unique_lock<std::mutex>& lock, block_id id, fresh_block& block) {
  block.progress = stage::writing;  // Nothing else changes or removes it now.
  const byte_view data{block.source.memory.get(), block.source.memory_size};
  lock.unlock();
  try {
    block_source written = compress_and_append(id, data);
    lock.lock();
    unwritten_bytes_ -= data.size();
    block = {stage::written, std::move(written)};
  } catch (...) {
    log_failure();
    lock.lock();
    block.progress = stage::failed;
    block.failure = std::current_exception();
  }
  progressed_.notify_all();
}

std::optional<block_source> write_buffer::find(const catalog::view& /*view*/, block_id id) const {
  const std::scoped_lock lock{mutex_};
  const auto found = blocks_.find(id);
  return found == blocks_.end() ? std::nullopt : std::optional{found->second.source};
}

std::uint64_t write_buffer::unwritten_bytes() const {
  const std::scoped_lock lock{mutex_};
  return unwritten_bytes_;
}

void write_buffer::seal(const catalog::view& view) {
  const std::scoped_lock lock{mutex_};
  if (open_memory_) {
    blocks_.rbegin()->second.progress = stage::full;
    open_memory_.reset();
  }
  for (auto next = blocks_.begin(); next != blocks_.end();) {
    const auto& [id, block] = *next;
    const bool is_waiting = block.progress == stage::failed || block.progress == stage::full;
    if (is_waiting && !view.index().has_extents_in(id)) {
      unwritten_bytes_ -= block.source.memory_size;
      next = blocks_.erase(next);
      progressed_.notify_all();
    } else {
      ++next;
    }
  }
}

std::vector<block_row> write_buffer::finish(block_id limit) {
  std::unique_lock lock{mutex_};
  const auto each_block = [&](auto action) {
    for (auto next = blocks_.begin(); next != blocks_.end() && next->first < limit; ++next) {
      action(next->first, next->second);
    }
  };
  each_block([&](block_id id, fresh_block& block) {
    if (block.progress == stage::full || block.progress == stage::failed) {
      write(lock, id, block);
    }
  });
  std::vector<block_row> rows;
  each_block([&](block_id /*id*/, const fresh_block& block) {
    progressed_.wait(lock, [&] { return block.progress != stage::writing; });
    if (block.progress == stage::failed) {
      std::rethrow_exception(block.failure);
    }
    rows.push_back(block.source.row);
  });
  return rows;
}

void write_buffer::release(const catalog::view& /*view*/, block_id limit) {
  const std::scoped_lock lock{mutex_};
  blocks_.erase(blocks_.begin(), blocks_.lower_bound(limit));
}

}  // namespace pleat::fs
