#include "volume/prefetcher.hpp"

#include <utility>

namespace pleat::fs {
namespace {

/// The kernel reads up to 128 KiB ahead by itself, and may send those requests out of order.
constexpr std::uint64_t reorder_bytes = 512 << 10;
constexpr std::uint64_t sequential_bytes = 192 << 10;
constexpr std::uint64_t sequential_files = 4;

}  // namespace

prefetcher::stream& prefetcher::stream_of(inode_id inode) {
  const auto found = std::ranges::find(streams_, inode, &stream::inode);
  if (found != streams_.end()) {
    return *found;
  }
  return streams_.at(oldest_stream_++ % streams_.size()) = {inode};
}

std::vector<block_id> prefetcher::blocks_ahead(const catalog::view& view, const inode_row& file,
                                               std::uint64_t position, block_id current) const {
  const std::size_t depth = blocks_.prefetch_depth();
  std::vector<block_id> ahead;
  for (const extent_row& extent : view.index().extents(file.id, position, file.size, 4 * depth)) {
    if (extent.block != current && ahead.size() < depth &&
        std::ranges::find(ahead, extent.block) == ahead.end()) {
      ahead.push_back(extent.block);
    }
  }
  // Blocks are numbered in the order of writing, or of the paths that the settler put in them.
  if (whole_files_ >= sequential_files) {
    const block_id last = ahead.empty() ? current : ahead.back();
    for (const block_row& row : view.index().blocks(last, depth - ahead.size())) {
      ahead.push_back(row.id);
    }
  }
  return ahead;
}

std::vector<block_source> prefetcher::observe(const catalog::view& view, const inode_row& file,
                                              byte_range range, block_id last_block) {
  stream& reader = stream_of(file.id);
  if (range.begin > reader.position + reorder_bytes ||
      range.end + reorder_bytes < reader.position) {
    reader = {file.id};
    whole_files_ = 0;
  }
  reader.position = std::max(reader.position, range.end);
  reader.run_bytes += range.size();
  if (range.end == file.size && reader.run_bytes >= file.size) {
    ++whole_files_;
  }

  const bool is_sequential = reader.run_bytes >= sequential_bytes ||
                             (whole_files_ >= sequential_files && range.end == file.size);
  if (!is_sequential || std::exchange(reader.block, last_block) == last_block ||
      std::exchange(last_trigger_, last_block) == last_block) {
    return {};
  }
  std::vector<block_source> sources;
  try {
    for (const block_id id : blocks_ahead(view, file, range.end, last_block)) {
      sources.push_back(blocks_.find(view, id));
    }
  } catch (const error&) {
    // A missing block further on is no reason to fail this read.
  }
  return sources;
}

}  // namespace pleat::fs
