#pragma once

#include <condition_variable>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <unordered_map>
#include <unordered_set>

#include <pleat/codecs.hpp>

#include "rows.hpp"

namespace pleat::fs {

using shared_bytes = std::shared_ptr<const bytes>;

/// Decoded blocks, least recently used out first. Blocks are immutable and ids are never reused,
/// so nothing in it is ever stale.
///
/// Thread-safe.
class block_cache {
 public:
  explicit block_cache(std::uint64_t capacity_bytes) : capacity_bytes_{capacity_bytes} {}

  /// Empty if the block is not here. Never waits for a decode.
  [[nodiscard]] shared_bytes find(block_id id);

  /// Calls `load`, holding no lock, unless the block is here or another thread is loading it.
  /// Failures are not remembered.
  [[nodiscard]] shared_bytes get(block_id id, const std::function<bytes()>& load);

  /// Whether the block is here or being loaded.
  [[nodiscard]] bool knows(block_id id) const;
  [[nodiscard]] std::uint64_t capacity_bytes() const { return capacity_bytes_; }

 private:
  using use_order = std::list<std::pair<block_id, shared_bytes>>;

  shared_bytes find_locked(block_id id);
  void insert_locked(block_id id, const shared_bytes& data);

  const std::uint64_t capacity_bytes_;
  mutable std::mutex mutex_;
  std::condition_variable loaded_;
  use_order by_use_;  ///< Most recent first.
  std::unordered_map<block_id, use_order::iterator> by_id_;
  std::unordered_set<block_id> loading_;
  std::uint64_t size_bytes_ = 0;
};

}  // namespace pleat::fs
