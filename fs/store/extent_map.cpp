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

byte_range first_slice(const catalog::view& view, const inode_row& file, byte_range range) {
  if (file.allocated > changes_per_slice && range.begin < file.size &&
      range.size() > changes_per_slice) {
    const auto extents =
        view.index().extents(file.id, range.begin, range.end, changes_per_slice + 1);
    range.end = extents.size() > changes_per_slice ? extents.back().offset : range.end;
  }
  return range;
}

void each_extent_in(catalog& metadata, block_id block,
                    const std::function<bool(const extent_row&)>& visit) {
  for (extent_row last;;) {
    const auto extents = metadata.read().index().extents_in(block, last, rows_per_slice);
    if (!std::ranges::all_of(extents, visit) || extents.size() < rows_per_slice) {
      return;
    }
    last = extents.back();
  }
}

std::vector<extent_row> read_extents_in(catalog& metadata, block_id block) {
  std::vector<extent_row> all;
  each_extent_in(metadata, block, [&](const extent_row& extent) {
    all.push_back(extent);
    return true;
  });
  return all;
}

std::vector<extent_row> read_extents(catalog& metadata, inode_id file, byte_range range) {
  std::vector<extent_row> all;
  for (;;) {
    const auto extents =
        metadata.read().index().extents(file, range.begin, range.end, rows_per_slice);
    for (const extent_row& extent : extents) {
      all.push_back(clip(extent, range));
    }
    if (extents.size() < rows_per_slice) {
      return all;
    }
    range.begin = all.back().end();
  }
}

std::uint32_t count_live_bytes(const index::database& index, block_id block) {
  range_set live;
  for (extent_row last;;) {
    const auto extents = index.extents_in(block, last, rows_per_slice);
    for (const extent_row& extent : extents) {
      live.add(range_of(extent).span());
    }
    if (extents.size() < rows_per_slice) {
      return static_cast<std::uint32_t>(live.size());
    }
    last = extents.back();
  }
}

void mark_for_review(catalog::edit& edit, block_id block) {
  edit.disturb(block);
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

bool cut_slice(catalog::edit& edit, inode_row& file, std::uint64_t size) {
  file.size = std::max(size, edit.index().start_of_last_extents(file.id, changes_per_slice));
  file.allocated -= punch_hole(edit, file.id, {file.size, max_file_size});
  return file.size == size;
}

void delete_inode(catalog::edit& edit, inode_row row) {
  constexpr std::size_t xattrs_per_slice = 32;  // A value may be 64 KiB.
  const bool has_more_data = row.allocated > 0 && !cut_slice(edit, row, 0);
  const auto xattrs = edit.index().xattr_names(row.id, xattrs_per_slice);
  if (!has_more_data && xattrs.size() < xattrs_per_slice) {
    edit.remove_inode(row.id);
    return;
  }
  for (const std::string& name : xattrs) {
    edit.put(drop_xattr{row.id, name});
  }
  edit.condemn(row.id);
  edit.put(std::move(row));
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
