#pragma once

#include <array>

#include "volume/block_reader.hpp"

namespace pleat::fs {

/// Watches reads, and has blocks decoded ahead of those that are sequential: within a file, or
/// from one whole file to the next. A lone read costs one block and no more.
///
/// Guarded by the catalog's lock.
class prefetcher {
 public:
  explicit prefetcher(block_reader& blocks) : blocks_{blocks} {}

  /// Notes a read of `range` of `file`, which ended in `last_block`. Returns what to prefetch.
  [[nodiscard]] std::vector<block_source> observe(const catalog::view& view, const inode_row& file,
                                                  byte_range range, block_id last_block);

 private:
  struct stream {
    inode_id inode{};
    std::uint64_t position = 0;
    std::uint64_t run_bytes = 0;  ///< Read in order up to `position`.
    block_id block{};             ///< Where it last prefetched from.
  };

  stream& stream_of(inode_id inode);
  [[nodiscard]] std::vector<block_id> blocks_ahead(const catalog::view& view, const inode_row& file,
                                                   std::uint64_t position, block_id current) const;

  block_reader& blocks_;
  std::array<stream, 16> streams_;
  std::size_t oldest_stream_ = 0;
  /// How many files in a row were read to their ends.
  std::uint64_t whole_files_ = 0;
  block_id last_trigger_{};
};

}  // namespace pleat::fs
