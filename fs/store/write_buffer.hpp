#pragma once

// Holds newly written data in memory until it has been compressed quickly and appended to the log.

#include <condition_variable>
#include <map>
#include <mutex>

#include "base/worker_pool.hpp"
#include "disk/space_reserve.hpp"
#include "store/extent_map.hpp"
#include "store/segment_set.hpp"

namespace pleat::fs {

/// Where a block's bytes are: in memory, or else at `row` in a pinned segment.
struct block_source {
  std::shared_ptr<const std::uint8_t[]> memory;
  std::size_t memory_size = 0;
  block_row row;
  segment_pin pin;
};

/// Fresh blocks, from their first byte until a record holds their rows.
///
/// All files' writes go end to end into one open block, and their extents point at it at once. So
/// truncation, holes, clones and SEEK_DATA see buffered data like any other, and a record is a
/// snapshot of the whole volume. A full block is compressed and appended by a worker.
///
/// Thread-safe.
class write_buffer {
 public:
  write_buffer(segment_set& segments, space_reserve& reserve, std::uint32_t block_size,
               unsigned threads, log_sink log);

  /// Call before `append`, holding no lock. Throws if the buffer is full and cannot drain.
  void wait_for_room();
  [[nodiscard]] std::vector<block_range> append(catalog::edit& edit, byte_view data);
  /// Call after `append`, holding no lock: hands the full blocks to the workers.
  void start_writing();

  [[nodiscard]] std::optional<block_source> find(const catalog::view& view, block_id id) const;
  [[nodiscard]] std::uint64_t unwritten_bytes() const;

  // The steps of a commit.

  /// Closes the open block, and forgets unwritten blocks that no extent refers to any more.
  void seal(const catalog::view& view);
  /// Returns once the blocks below `limit` are in a segment. Blocks that fail stay readable here,
  /// and the next call tries them again.
  [[nodiscard]] std::vector<block_row> finish(block_id limit);
  /// The index now has the rows of the blocks below `limit`.
  void release(const catalog::view& view, block_id limit);

 private:
  enum class stage { open, full, writing, written, failed };

  struct fresh_block {
    stage progress = stage::open;
    block_source source;
    std::exception_ptr failure;
  };

  void write(std::unique_lock<std::mutex>& lock, block_id id, fresh_block& block);
  void log_failure() const noexcept;
  [[nodiscard]] block_source compress_and_append(block_id id, byte_view data);

  segment_set& segments_;
  space_reserve& reserve_;
  const log_sink log_;
  const std::uint32_t block_size_;
  const std::uint64_t capacity_bytes_;

  mutable std::mutex mutex_;
  std::condition_variable progressed_;
  std::map<block_id, fresh_block> blocks_;
  /// The last block's bytes, while it is open. Those below its size never change.
  std::shared_ptr<std::uint8_t[]> open_memory_;
  std::vector<block_id> newly_full_;
  std::uint64_t unwritten_bytes_ = 0;
  worker_pool workers_;  ///< Last, so that they stop before the rest goes.
};

}  // namespace pleat::fs
