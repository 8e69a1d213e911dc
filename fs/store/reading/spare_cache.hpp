#pragma once

// A second cache of decoded blocks, in whatever memory nobody else wants.

#include <list>
#include <mutex>
#include <unordered_map>

#include "base/reclaimable_bytes.hpp"
#include "rows.hpp"

namespace pleat::fs {

/// Takes the blocks that the block cache has no more room for. The kernel decides how long they
/// stay, so this may miss what it has just been given.
///
/// Thread-safe.
class spare_cache {
 public:
  /// A smaller block is decoded again in about the time that keeping it takes.
  static constexpr std::size_t least_kept_size = 128 << 10;
  /// Half of the machine's memory.
  [[nodiscard]] static std::uint64_t likely_capacity();

  void keep(block_id id, std::span<const std::uint8_t> data);
  /// Returns false, with rubbish in `out`, if it does not have those bytes.
  [[nodiscard]] bool read(block_id id, std::size_t offset, std::span<std::uint8_t> out);
  /// Whether it has at least the start of the block.
  [[nodiscard]] bool has(block_id id);

 private:
  struct kept_block {
    block_id id;
    std::shared_ptr<const reclaimable_bytes> data;
  };

  void forget(block_id id);

  std::mutex mutex_;
  std::list<kept_block> by_use_;  ///< Most recent first.
  std::unordered_map<block_id, std::list<kept_block>::iterator> by_id_;
};

}  // namespace pleat::fs
