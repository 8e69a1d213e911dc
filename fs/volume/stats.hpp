#pragma once

// Counts files and sizes, by codec, for `pleat stats`.

#include <cstdint>
#include <map>
#include <string>

#include "rows.hpp"

namespace pleat::fs {

class catalog;

struct codec_stats {
  std::uint64_t logical_bytes = 0;
  std::uint64_t stored_bytes = 0;
};

struct volume_stats {
  std::uint64_t files = 0;  ///< Regular ones. One with several names counts once.
  std::uint64_t directories = 0;
  std::uint64_t logical_bytes = 0;  ///< The sum of the files' sizes.
  /// For a whole volume, all that its store takes; for a part, its share of the blocks.
  std::uint64_t stored_bytes = 0;
  /// Logical bytes that are still in fresh or provisional blocks.
  std::uint64_t unsettled_bytes = 0;
  /// Logical bytes in the small blocks that suit random access.
  std::uint64_t random_access_bytes = 0;
  /// By codec name. Holes are in none of them.
  std::map<std::string, codec_stats> codecs;

  /// Counts an inode of any type.
  void count(std::uint32_t mode, std::uint64_t size);
};

/// For `start` and everything below it, with `stored_bytes` as for a part.
[[nodiscard]] volume_stats gather_stats(catalog& metadata, inode_id start);

}  // namespace pleat::fs
