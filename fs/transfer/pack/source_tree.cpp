#include "transfer/pack/source_tree.hpp"

namespace pleat::fs {

inode_row attributes_in(const struct stat& status) {
  const auto size = static_cast<std::uint64_t>(S_ISREG(status.st_mode) ? status.st_size : 0);
  return {.mode = status.st_mode,
          .uid = status.st_uid,
          .gid = status.st_gid,
          .size = size,
          .allocated = size,
          .device = S_ISCHR(status.st_mode) || S_ISBLK(status.st_mode) ? status.st_rdev : 0,
          .mtime = modification_time(status)};
}

void source_tree::describe_file(node_id file, int descriptor, const struct stat& status) {
  inode_row row = attributes_in(status);
  data_ranges.erase(file);
  // Room that was allocated but not written is a hole or not by what happens to be cached. Going by
  // the blocks first keeps an archive the same from one run to the next.
  if (disk_bytes_of(status) < row.size) {
    std::vector<byte_range> ranges = find_data(descriptor, row.size);
    row.allocated = 0;
    for (const byte_range& range : ranges) {
      row.allocated += range.size();
    }
    if (row.allocated < row.size) {
      data_ranges[file] = std::move(ranges);
    }
  }
  tree.set_attributes(file, row);
}

std::vector<byte_range> source_tree::data_in(node_id file, byte_range window) const {
  const byte_range whole{0, tree[file].size};
  const auto sparse = data_ranges.find(file);
  const std::span<const byte_range> all =
      sparse == data_ranges.end() ? std::span{&whole, 1} : sparse->second;
  std::vector<byte_range> within;
  for (auto next = std::ranges::upper_bound(all, window.begin, {}, &byte_range::end);
       next != all.end() && next->begin < window.end; ++next) {
    within.push_back({std::max(next->begin, window.begin), std::min(next->end, window.end)});
  }
  return within;
}

std::uint64_t source_tree::next_data(node_id file, std::uint64_t offset) const {
  const auto sparse = data_ranges.find(file);
  if (sparse == data_ranges.end()) {
    return std::min(offset, tree[file].size);
  }
  const auto next = std::ranges::upper_bound(sparse->second, offset, {}, &byte_range::end);
  return next == sparse->second.end() ? tree[file].size : std::max(offset, next->begin);
}

std::uint64_t source_tree::data_size() const {
  std::uint64_t total = 0;
  for (node_id id{}; id != tree.end(); id = successor(id)) {
    total += tree[id].allocated;
  }
  return total;
}

}  // namespace pleat::fs
