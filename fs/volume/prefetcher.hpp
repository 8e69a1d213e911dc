#pragma once

// Read-ahead: decides which blocks to decode before they are asked for.

#include <array>
#include <deque>

#include "store/reading/block_reader.hpp"
#include "store/reading/extent_cache.hpp"

namespace pleat::fs {

enum class read_cost { small, large_decode };

/// Watches reads, and has blocks decoded ahead of those that are sequential: within a file, or
/// from one file to the next. A lone read costs one block and no more.
///
/// Files are numbered as they were made, which is also the order of their directories' listings. So
/// what a program that goes through a tree will read next is simply the next extents in the index.
///
/// Thread-safe. Call it without the catalog's lock, which it takes only to look ahead.
class prefetcher {
 public:
  prefetcher(catalog& metadata, block_reader& blocks) : catalog_{metadata}, blocks_{blocks} {}

  /// Notes a read of `range` of `file`, and starts whatever decoding it calls for.
  void observe(const file_sizes& file, byte_range range, read_cost cost);

 private:
  /// A byte of a file, in the order of the index.
  using place = std::pair<inode_id, std::uint64_t>;

  /// One reader's way through the index.
  struct stream {
    place reached;
    std::uint64_t run_bytes = 0;  ///< Read in order, of this file.
    std::uint64_t whole_files = 0;
    /// Blocks have been asked for between these two.
    place covered_from;
    place frontier;
    /// Where the reader will first need each of those that it has not come to yet, and its size.
    std::deque<std::pair<place, std::uint32_t>> awaited;
    std::uint64_t awaited_bytes = 0;
    std::uint64_t last_use = 0;
  };

  /// The misses of random reads in one file, and how far it has been decoded for them.
  struct scattered_reads {
    inode_id file{};
    std::uint64_t misses = 0;
    std::uint64_t frontier = 0;
  };

  /// Returns whether the read is part of a sequential run.
  bool follow(const file_sizes& file, byte_range range, std::vector<block_source>& wanted);
  void look_around(const file_sizes& file, std::vector<block_source>& wanted);
  stream& stream_for(inode_id file, byte_range range);
  void look_ahead(const catalog::view& view, stream& reader, place limit,
                  std::vector<block_source>& wanted);

  /// How many more large blocks may be asked for.
  [[nodiscard]] std::uint64_t room_of(const stream& reader) const;

  catalog& catalog_;
  block_reader& blocks_;
  std::mutex mutex_;
  std::array<stream, 16> streams_;
  std::array<scattered_reads, 17> scattered_;
  std::uint64_t reads_ = 0;
};

}  // namespace pleat::fs
