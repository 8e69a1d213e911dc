#include "store/extent_map.hpp"

#include <set>

namespace pleat::fs {
namespace {

bool can_join(const extent_row& first, const extent_row& second) {
  return first.end() == second.offset && first.block == second.block &&
         first.block_offset + first.length == second.block_offset && second.fingerprint == 0;
}

}  // namespace

extent_row clip(const extent_row& extent, byte_range range) {
  extent_row part = extent;
  part.offset = std::max(extent.offset, range.begin);
  part.length = static_cast<std::uint32_t>(std::min(extent.end(), range.end) - part.offset);
  part.block_offset += static_cast<std::uint32_t>(part.offset - extent.offset);
  part.fingerprint = part.offset == extent.offset ? extent.fingerprint : 0;
  return part;
}

std::uint32_t count_live_bytes(const catalog::view& view, block_id block) {
  range_set live;
  for (const extent_row& extent : view.index().extents_in(block)) {
    live.add(range_of(extent).span());
  }
  return static_cast<std::uint32_t>(live.size());
}

void mark_for_review(catalog::edit& edit, block_id block) {
  // A block that is still in the write buffer has no row. It will arrive marked.
  if (auto row = edit.index().block(block); row && row->live_size) {
    row->live_size.reset();
    edit.put(*row);
  }
}

std::uint64_t punch_hole(catalog::edit& edit, inode_id inode, byte_range range) {
  const auto extents = edit.index().extents(inode, range.begin, range.end);
  if (extents.empty()) {
    return 0;
  }
  std::uint64_t removed = 0;
  std::set<block_id> blocks;
  for (const extent_row& extent : extents) {
    removed += clip(extent, range).length;
    blocks.insert(extent.block);
  }
  if (extents.back().offset >= range.begin) {
    edit.put(drop_extents{inode, range.begin, range.size()});
  }
  if (extents.front().offset < range.begin) {
    edit.put(clip(extents.front(), {0, range.begin}));
  }
  if (extents.back().end() > range.end) {
    edit.put(clip(extents.back(), {range.end, max_file_size}));
  }
  for (const block_id block : blocks) {
    mark_for_review(edit, block);
  }
  return removed;
}

void delete_inode(catalog::edit& edit, const inode_row& row) {
  if (row.allocated > 0) {
    punch_hole(edit, row.id, {0, max_file_size});
  }
  edit.remove_inode(row.id);
}

void insert_extent(catalog::edit& edit, extent_row extent) {
  const std::uint64_t begin = extent.offset - std::min<std::uint64_t>(extent.offset, 1);
  const std::uint64_t end = std::min(extent.end() + 1, max_file_size);
  for (const extent_row& neighbour : edit.index().extents(extent.inode, begin, end)) {
    if (can_join(neighbour, extent)) {
      const std::uint32_t added = extent.length;
      extent = neighbour;
      extent.length += added;
    } else if (can_join(extent, neighbour)) {
      extent.length += neighbour.length;
      edit.put(drop_extents{extent.inode, neighbour.offset, 1});
    }
  }
  edit.put(extent);
}

void move_tail(catalog::edit& edit, inode_id inode, std::uint64_t from, std::uint64_t to) {
  const byte_range tail{from, max_file_size};
  const auto extents = edit.index().extents(inode, tail.begin, tail.end);
  edit.put(drop_extents{inode, tail.begin, tail.size()});
  for (const extent_row& extent : extents) {
    if (extent.offset < from) {
      edit.put(clip(extent, {0, from}));
    }
    extent_row moved = clip(extent, tail);
    moved.offset = moved.offset - from + to;
    edit.put(moved);
  }
}

void set_fingerprint(catalog::edit& edit, inode_id inode, std::uint64_t offset,
                     std::uint32_t fingerprint) {
  for (const extent_row& extent : edit.index().extents(inode, offset, offset + 1)) {
    if (extent.offset < offset) {
      edit.put(clip(extent, {0, offset}));
    }
    extent_row marked = clip(extent, {offset, max_file_size});
    marked.fingerprint = fingerprint;
    if (marked != extent) {
      edit.put(marked);
    }
  }
}

}  // namespace pleat::fs
