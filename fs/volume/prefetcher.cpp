#include "volume/prefetcher.hpp"

#include <utility>

namespace pleat::fs {
namespace {

/// The kernel reads ahead by itself, and may send those requests out of order.
constexpr std::uint64_t reorder_bytes = 1 << 20;
constexpr std::uint64_t sequential_bytes = 192 << 10;
constexpr std::uint64_t sequential_files = 4;
/// Files this near in number are taken to be neighbours.
constexpr std::uint64_t neighbourhood = 2048;
/// The longer a reader has kept on, the further ahead it is worth looking.
constexpr std::uint64_t files_per_block_ahead = 8;
constexpr std::uint64_t inodes_ahead_per_file = 16;
constexpr std::size_t extents_per_look = 128;
constexpr std::size_t extents_per_block = 16;
constexpr std::uint64_t usual_block_size = 1 << 20;

}  // namespace

prefetcher::stream& prefetcher::stream_for(inode_id file, byte_range range) {
  const auto goes_on = [&](const stream& each) {
    const auto [inode, offset] = each.reached;
    return inode == file && range.begin <= offset + reorder_bytes &&
           offset <= range.end + reorder_bytes;
  };
  const auto moves_on = [&](const stream& each) {
    const auto [low, high] = std::minmax({number(each.reached.first), number(file)});
    return range.begin == 0 && each.whole_files > 0 && each.run_bytes == 0 &&
           high - low <= neighbourhood;
  };
  if (const auto found = std::ranges::find_if(streams_, goes_on); found != streams_.end()) {
    return *found;
  }
  auto* chosen = std::ranges::max_element(
      streams_, {}, [&](const stream& each) { return moves_on(each) ? each.last_use : 0; });
  if (!moves_on(*chosen)) {
    chosen = std::ranges::min_element(streams_, {}, &stream::last_use);
    *chosen = {};
  }
  chosen->reached = {file, range.begin};
  return *chosen;
}

std::uint64_t prefetcher::room_of(const stream& reader) const {
  const std::uint64_t like_the_last = std::max<std::uint64_t>(
      reader.awaited.empty() ? 0 : reader.awaited.back().second, usual_block_size);
  // Small files leave the cores idle, so among those it gets ahead for the large ones to come.
  const std::uint64_t depth =
      blocks_.prefetch_threads() * (4 + reader.whole_files / files_per_block_ahead);
  const std::uint64_t most = std::min(depth * like_the_last, blocks_.most_prefetched_bytes());
  return (most - std::min(most, reader.awaited_bytes)) / like_the_last;
}

void prefetcher::look_ahead(const catalog::view& view, stream& reader, place limit,
                            std::vector<block_source>& wanted) {
  // There may be room for little more, and the rest would be read from the index in vain.
  const std::size_t count = std::min(extents_per_look, extents_per_block * room_of(reader));
  const auto extents = view.index().extents_from(reader.frontier.first, reader.frontier.second,
                                                 reader.run_bytes > 0 ? count : extents_per_look);
  block_id last{};
  for (const extent_row& extent : extents) {
    const place start{extent.inode, extent.offset};
    if (start >= limit || room_of(reader) == 0) {
      reader.frontier = std::min(start, limit);
      return;
    }
    reader.frontier = {extent.inode, extent.end()};
    const auto is_the_same = [&](const block_source& each) { return each.row.id == extent.block; };
    if (std::exchange(last, extent.block) == extent.block || blocks_.is_at_hand(extent.block) ||
        std::ranges::any_of(wanted, is_the_same)) {
      continue;
    }
    if (block_source source = blocks_.find(view, extent.block); !source.memory) {
      reader.awaited.emplace_back(start, source.row.data_size);
      reader.awaited_bytes += source.row.data_size;
      wanted.push_back(std::move(source));
    }
  }
  reader.frontier = extents.empty() ? limit : reader.frontier;
}

/// Decoding a block for each random read leaves the other cores idle. Once such reads have missed
/// in a fair share of a file, they will probably come to the rest, so each miss starts some of that
/// too.
void prefetcher::look_around(const file_sizes& file, std::vector<block_source>& wanted) {
  constexpr std::uint64_t least_misses = 16;
  constexpr std::uint64_t blocks_per_miss = 50;
  if (file.allocated < least_misses * usual_block_size ||
      file.allocated > blocks_.most_spare_bytes()) {
    return;
  }
  scattered_reads& reads = scattered_[number(file.id) % scattered_.size()];
  if (reads.file != file.id) {
    reads = {file.id};
  }
  if (++reads.misses <
      std::max(least_misses, file.allocated / usual_block_size / blocks_per_miss)) {
    return;
  }
  const auto view = catalog_.read();
  for (const extent_row& extent :
       view.index().extents(file.id, reads.frontier, file.size, extents_per_block)) {
    if (wanted.size() == blocks_.prefetch_threads()) {
      break;
    }
    reads.frontier = extent.end();
    if (!blocks_.is_at_hand(extent.block)) {
      wanted.push_back(blocks_.find(view, extent.block));
    }
  }
}

void prefetcher::observe(const file_sizes& file, byte_range range, read_cost cost) {
  std::vector<block_source> wanted;
  try {
    const std::scoped_lock lock{mutex_};
    if (!follow(file, range, wanted) && cost == read_cost::large_decode) {
      look_around(file, wanted);
    }
  } catch (const error&) {
    // A missing block further on is no reason to fail this read.
  }
  for (const block_source& source : wanted) {
    blocks_.prefetch(source);
  }
}

bool prefetcher::follow(const file_sizes& file, byte_range range,
                        std::vector<block_source>& wanted) {
  stream& reader = stream_for(file.id, range);
  reader.last_use = ++reads_;
  reader.reached.second = std::max(reader.reached.second, range.end);
  reader.run_bytes += range.size();
  const bool is_in_run = reader.run_bytes >= sequential_bytes;
  if (reader.reached.second >= file.size && reader.run_bytes >= file.allocated) {
    ++reader.whole_files;
    reader.run_bytes = 0;
  }
  const bool is_in_tree = reader.whole_files >= sequential_files;
  if (!is_in_run && !is_in_tree) {
    return false;
  }

  for (; !reader.awaited.empty() && reader.awaited.front().first < reader.reached;
       reader.awaited.pop_front()) {
    reader.awaited_bytes -= reader.awaited.front().second;
  }
  const std::uint64_t horizon =
      std::min(inodes_ahead_per_file * reader.whole_files, 16 * neighbourhood);
  const auto place_at = [&](std::uint64_t inodes_ahead) {
    return is_in_tree ? place{inode_id{number(file.id) + inodes_ahead}, 0}
                      : place{file.id, file.size};
  };
  // A reader that goes by name jumps about its directory, also back to files that were passed over.
  if (reader.frontier < reader.reached || (is_in_run && reader.reached < reader.covered_from)) {
    reader.covered_from = reader.frontier = reader.reached;
    reader.awaited.clear();
    reader.awaited_bytes = 0;
  }
  if (reader.frontier < place_at(horizon / 2) && room_of(reader) > 0) {
    look_ahead(catalog_.read(), reader, place_at(horizon), wanted);
  }
  return true;
}

}  // namespace pleat::fs
