#pragma once

#include <algorithm>
#include <chrono>
#include <optional>
#include <thread>

#include <pleat/codecs.hpp>

#include "store/errors.hpp"
#include "store/worker_pool.hpp"

namespace pleat::fs {

/// Sizes that only tests change, to meet their limits with little data. Zero means the usual.
struct volume_geometry {
  std::uint32_t fresh_block_size = 0;
  std::uint32_t settled_block_size = 0;
  std::uint64_t segment_size = 0;
};

struct volume_options {
  /// Nothing is written to the disk, not even by recovery.
  bool read_only = false;
  /// Repair has just made the index, so it holds, whatever the store lacks.
  bool has_repaired_index = false;
  /// For settled blocks.
  options coding;
  std::uint64_t cache_bytes = std::uint64_t{256} << 20;
  /// For each of writing, prefetching and settling. With none, callers do that work themselves.
  unsigned threads = core_count();
  /// Whether threads commit, settle and reclaim unasked.
  bool background = true;
  /// Whether the process is pleat's own, so that the volume may trim its heap.
  bool owns_heap = false;
  /// How old data must be for the background to settle it. Empty means never.
  std::optional<std::chrono::milliseconds> settle_after = std::chrono::seconds{30};
  std::chrono::milliseconds commit_interval = std::chrono::seconds{5};
  log_sink log = [](std::string_view) {};
  volume_geometry geometry;
  /// The clock by which data is hot.
  std::function<std::chrono::steady_clock::time_point()> now = std::chrono::steady_clock::now;
};

}  // namespace pleat::fs
