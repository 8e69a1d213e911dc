#pragma once

// The options with which a store, and a volume on it, is opened.

#include <algorithm>
#include <chrono>
#include <optional>
#include <thread>

#include <pleat/codecs.hpp>

#include "base/errors.hpp"
#include "base/worker_pool.hpp"

namespace pleat::fs {

/// Sizes that only tests change, to meet their limits with little data. Zero means the usual.
struct store_geometry {
  std::uint32_t fresh_block_size = 0;
  std::uint32_t settled_block_size = 0;
  std::uint64_t segment_size = 0;
  /// A store with so many segments saves their listing when it closes.
  std::size_t many_segments = 0;
};

struct store_options {
  /// Nothing is written to the disk, not even by recovery.
  bool read_only = false;
  /// Repair has just made the index, so it holds, whatever the store lacks.
  bool has_repaired_index = false;
  /// A saved listing is not trusted.
  bool lists_directory = false;
  /// The codec and level of settled blocks.
  options coding;
  std::uint64_t cache_bytes = std::uint64_t{256} << 20;
  /// Whether decoded blocks may also be kept in memory that nobody else wants.
  bool borrows_memory = false;
  /// The size of each pool: writing, prefetching and settling. With 0, callers do that work.
  unsigned threads = core_count();
  /// Whether a volume commits, settles and reclaims on threads of its own.
  bool background = true;
  /// Whether the process is the pleat command, so that malloc_tuning.hpp may be used.
  bool may_tune_malloc = false;
  /// How old data must be for the background to settle it. Empty means never.
  std::optional<std::chrono::milliseconds> settle_after = std::chrono::seconds{30};
  /// How long after its last random read data gets large blocks again.
  std::chrono::milliseconds cold_after = std::chrono::hours{24};
  std::chrono::milliseconds commit_interval = std::chrono::seconds{5};
  log_sink log = [](std::string_view) {};
  store_geometry geometry;
  /// The clock by which data is hot or cold, which tests replace.
  std::function<std::chrono::steady_clock::time_point()> now = std::chrono::steady_clock::now;
};

}  // namespace pleat::fs
