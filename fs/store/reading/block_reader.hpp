#pragma once

// Reads the bytes of a block from the cache, the write buffer or a segment.

#include <atomic>
#include <unordered_set>

#include "base/malloc_tuning.hpp"
#include "store/options.hpp"
#include "store/reading/block_cache.hpp"
#include "store/write_buffer.hpp"

namespace pleat::fs {

/// Reads and decodes a block, with no cache. Throws EIO if it is damaged or missing.
[[nodiscard]] bytes load_block(segment_set& segments, const block_row& row);

/// Gets at a block's bytes, wherever they are. Finding is done under the catalog's lock, and
/// decoding after it is released.
///
/// Thread-safe.
class block_reader {
 public:
  block_reader(segment_set& segments, const write_buffer& buffer, const store_options& options);

  /// Throws EIO if there is no such block.
  [[nodiscard]] block_source find(const catalog::view& view, block_id id);
  /// Copies the bytes of `source` from `offset` on.
  void copy(block_source& source, std::uint32_t offset, byte_span out);
  /// Copies bytes that are cached. Otherwise returns false, and may leave rubbish in `out`.
  [[nodiscard]] bool copy_if_cached(block_id id, std::uint32_t offset, byte_span out);
  void note_read(block_id id, std::size_t size) { cache_.note_read(id, size); }
  /// Whether the block is decoded, or soon will be.
  [[nodiscard]] bool is_at_hand(block_id id);
  /// Has a worker decode the block into the cache, unless the workers have enough to do.
  void prefetch(const block_source& source);

  [[nodiscard]] std::size_t prefetch_threads() const { return workers_.size(); }
  /// More than this, ahead of one reader, and blocks would push each other out.
  [[nodiscard]] std::uint64_t most_prefetched_bytes() const { return cache_.capacity_bytes() / 3; }
  /// About how much could be kept beyond the cache.
  [[nodiscard]] std::uint64_t most_spare_bytes() const {
    return borrows_memory_ ? spare_cache::likely_capacity() : 0;
  }
  [[nodiscard]] std::uint64_t blocks_decoded() const { return blocks_decoded_; }

 private:
  shared_bytes decode(const block_row& row, block_cache::wanted when);

  segment_set& segments_;
  const write_buffer& buffer_;
  const bool borrows_memory_;
  spare_cache spare_;
  block_cache cache_;
  std::optional<memory_trimmer> trimmer_;

  std::atomic<std::uint64_t> blocks_decoded_ = 0;

  std::mutex mutex_;
  std::unordered_set<block_id> prefetching_;
  worker_pool workers_;  ///< Last, so that they stop before the rest goes.
};

}  // namespace pleat::fs
