#include "check/damaged_files.hpp"

#include "volume/walk.hpp"

namespace pleat::fs {
namespace {

std::map<inode_id, range_set> find_lost_ranges(store& target, const std::set<block_id>& damaged) {
  std::map<inode_id, range_set> lost;
  for (extent_row last;;) {
    const auto view = target.metadata().read();
    const auto extents = view.index().extents_after(last, rows_per_slice);
    if (extents.empty()) {
      break;
    }
    for (const extent_row& extent : extents) {
      if (damaged.contains(extent.block) ||
          (!view.index().block(extent.block) && !target.buffer().find(view, extent.block))) {
        lost[extent.inode].add({extent.offset, extent.end()});
      }
    }
    last = extents.back();
  }
  for (const inode_id file : target.recovered().incomplete_files) {
    range_set present;
    walk_extents(target.metadata(), file, [&](const extent_row& extent) {
      present.add({extent.offset, extent.end()});
    });
    const std::uint64_t size = target.metadata().read().inode(file).size;
    for (const byte_range& gap : present.gaps_in({0, size})) {
      lost[file].add(gap);
    }
  }
  return lost;
}

}  // namespace

void name_damaged_files(store& target, const std::set<block_id>& damaged, check_report& report) {
  const std::map<inode_id, range_set> lost = find_lost_ranges(target, damaged);
  if (lost.empty()) {
    return;
  }
  // An archive of a few kilobytes can hold gigabytes of paths.
  constexpr std::size_t most_listed_bytes = 128 << 20;
  std::size_t listed_bytes = 0;
  walk(target.metadata(), root_inode, [&](const walk_step& step) {
    const auto found = lost.find(step.row.id);
    if (found != lost.end() && listed_bytes > most_listed_bytes) {
      ++report.unlisted_files;
    } else if (found != lost.end()) {
      report.damaged_files.push_back({step.path, found->second.ranges()});
      listed_bytes +=
          step.path.size() + report.damaged_files.back().ranges.size() * sizeof(byte_range);
    }
    return descent::enter;
  });
  std::ranges::sort(report.damaged_files, {}, &damaged_file::path);
}

}  // namespace pleat::fs
