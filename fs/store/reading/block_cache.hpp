#pragma once

// The cache of decoded blocks.

#include <condition_variable>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <unordered_map>
#include <unordered_set>

#include <pleat/codecs.hpp>

#include "store/reading/spare_cache.hpp"

namespace pleat::fs {

using shared_bytes = std::shared_ptr<const bytes>;

/// Decoded blocks, least recently used out first. Blocks are immutable and ids are never reused,
/// so nothing in it is ever stale.
///
/// A block that has been read out in full is spent: its reader, or the kernel, has it now. It makes
/// way for the next new block even if there is room, so that reading a large file neither fills the
/// cache nor empties it of others. One that is needed again after that is kept like any other.
///
/// Decoding takes several times a block's size. Beyond what a store's small blocks need, that comes
/// out of the capacity, down to half of it.
///
/// Thread-safe.
class block_cache {
 public:
  enum class wanted { now, later };

  /// Blocks that have to go before they are spent are offered to `spare`, if there is one.
  explicit block_cache(std::uint64_t capacity_bytes, spare_cache* spare = nullptr)
      : capacity_bytes_{capacity_bytes}, spare_{spare} {}

  /// Empty if the block is not here. Never waits for a decode.
  [[nodiscard]] shared_bytes find(block_id id);

  /// Calls `load`, holding no lock, unless the block is here or another thread is loading it.
  /// Failures are not remembered.
  /// A load that is wanted `later` first waits until the others leave it enough memory, and gives
  /// nothing if the block has been seen to by then.
  [[nodiscard]] shared_bytes get(block_id id, std::uint32_t data_size, wanted when,
                                 const std::function<bytes()>& load);

  /// Counts bytes of the block that a reader has been given.
  void note_read(block_id id, std::size_t size);

  /// Whether the block is here or being loaded.
  [[nodiscard]] bool knows(block_id id) const;
  [[nodiscard]] std::uint64_t capacity_bytes() const { return capacity_bytes_; }

 private:
  struct cached_block {
    block_id id;
    shared_bytes data;
    std::size_t unread_bytes;  ///< Zero if it is spent.
  };
  using use_order = std::list<cached_block>;

  [[nodiscard]] bool knows_locked(block_id id) const;
  shared_bytes find_locked(block_id id);
  void insert_locked(block_id id, const shared_bytes& data);
  void move_oldest_to(use_order& removed);
  /// Releases the lock, since offering a block means copying it.
  void shrink_to_fit(std::unique_lock<std::mutex>& lock);

  const std::uint64_t capacity_bytes_;
  spare_cache* const spare_;
  mutable std::mutex mutex_;
  std::condition_variable loaded_;
  use_order by_use_;  ///< Most recent first, and those that are spent last.
  std::unordered_map<block_id, use_order::iterator> by_id_;
  std::unordered_set<block_id> loading_;
  std::unordered_set<block_id> once_spent_;
  std::uint64_t size_bytes_ = 0;
  std::uint64_t working_bytes_ = 0;  ///< What the loads under way are taken to need.
};

}  // namespace pleat::fs
