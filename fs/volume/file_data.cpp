#include "volume/file_data.hpp"

#include <sys/stat.h>

namespace pleat::fs {
namespace {

/// Bounds how long one call holds the catalog's lock.
constexpr std::size_t extents_at_once = 1024;
/// What an extent is taken to cost on the disk.
constexpr std::uint64_t bytes_per_extent = 64;

inode_row regular_file(const catalog::view& view, inode_id id) {
  inode_row row = view.inode(id);
  if (!S_ISREG(row.mode)) {
    throw refusal{S_ISDIR(row.mode) ? std::errc::is_a_directory : std::errc::invalid_argument};
  }
  return row;
}

byte_range range_in_file(std::uint64_t offset, std::uint64_t length) {
  if (offset > max_file_size || length > max_file_size - offset) {
    throw refusal{std::errc::file_too_large};
  }
  return {offset, offset + length};
}

/// Empties `range` of the file, so that extents can be put there, and grows the file to hold it.
void clear(catalog::edit& edit, inode_row& row, byte_range range) {
  row.allocated -= punch_hole(edit, row.id, {range.begin, std::min(range.end, row.size)});
  row.size = std::max(row.size, range.end);
}

}  // namespace

std::size_t file_data::read(inode_id id, std::uint64_t offset, byte_span out) {
  std::vector<extent_row> extents;
  std::map<block_id, block_source> sources;
  std::vector<block_source> ahead;
  {
    const auto view = catalog_.read();
    const inode_row row = regular_file(view, id);
    out = out.first(std::min<std::uint64_t>(out.size(), row.size - std::min(offset, row.size)));
    const byte_range range{offset, offset + out.size()};
    extents = view.index().extents(id, range.begin, range.end);
    std::uint64_t mapped = 0;
    for (extent_row& extent : extents) {
      extent = clip(extent, range);
      mapped += extent.length;
      if (!sources.contains(extent.block)) {
        sources.emplace(extent.block, blocks_.find(view, extent.block));
      }
    }
    if (mapped < out.size() && incomplete_files_.contains(id)) {
      throw error{"the archive lacks some of its data"};
    }
    if (!extents.empty()) {
      ahead = prefetcher_.observe(view, row, range);
    }
  }
  for (const block_source& source : ahead) {
    blocks_.prefetch(source);
  }

  std::size_t filled = 0;
  for (const extent_row& extent : extents) {
    std::ranges::fill(out.subspan(filled, extent.offset - offset - filled), 0);
    filled = extent.end() - offset;
  }
  std::ranges::fill(out.subspan(filled), 0);
  // A block at a time, so that a fragmented range does not hold hundreds of them decoded.
  std::ranges::sort(extents, {}, &extent_row::block);
  for (const extent_row& extent : extents) {
    sources.erase(sources.begin(), sources.find(extent.block));
    blocks_.copy(sources.begin()->second, extent.block_offset,
                 out.subspan(extent.offset - offset, extent.length));
    blocks_.note_read(extent.block, extent.length);
  }
  return out.size();
}

void file_data::write(inode_id id, std::uint64_t offset, byte_view data) {
  const byte_range range = range_in_file(offset, data.size());
  if (data.empty()) {
    return;
  }
  catalog_.require_healthy();
  const auto admitted = space_.admit(data.size() + bytes_per_extent);
  buffer_.wait_for_room();
  {
    auto edit = catalog_.write();
    inode_row row = regular_file(edit, id);
    const std::uint64_t allocated_before = row.allocated;
    const bool grows = range.end > row.size;
    clear(edit, row, range);
    // The kernel sends a file's last page again with whatever is appended to it.
    if (row.allocated < allocated_before && !grows) {
      heat_.note_overwrite(id, range);
    }
    for (const block_range& placed : buffer_.append(edit, data)) {
      const extent_row extent{id, offset, placed.length, placed.block, placed.offset};
      // An empty file has nothing to join it to.
      row.allocated == 0 ? edit.put(extent) : insert_extent(edit, extent);
      offset += placed.length;
    }
    row.allocated += data.size();
    edit.put(std::move(row));
  }
  buffer_.start_writing();
}

void file_data::extend(inode_id id, std::uint64_t size) {
  const byte_range range = range_in_file(0, size);
  auto edit = catalog_.write();
  inode_row row = regular_file(edit, id);
  if (range.end > row.size) {
    row.size = range.end;
    edit.put(std::move(row));
  }
}

void file_data::punch(inode_id id, std::uint64_t offset, std::uint64_t length, size_rule size) {
  const byte_range range = range_in_file(offset, length);
  auto edit = catalog_.write();
  inode_row row = regular_file(edit, id);
  clear(edit, row,
        {range.begin, size == size_rule::keep ? std::min(range.end, row.size) : range.end});
  edit.put(std::move(row));
}

void file_data::collapse_range(inode_id id, std::uint64_t offset, std::uint64_t length) {
  const byte_range range = range_in_file(offset, length);
  auto edit = catalog_.write();
  inode_row row = regular_file(edit, id);
  if (length == 0 || range.end >= row.size) {
    throw refusal{std::errc::invalid_argument};
  }
  clear(edit, row, range);
  move_tail(edit, id, range.end, range.begin);
  row.size -= length;
  edit.put(std::move(row));
}

void file_data::insert_range(inode_id id, std::uint64_t offset, std::uint64_t length) {
  auto edit = catalog_.write();
  inode_row row = regular_file(edit, id);
  if (length == 0 || offset >= row.size) {
    throw refusal{std::errc::invalid_argument};
  }
  row.size = range_in_file(row.size, length).end;
  move_tail(edit, id, offset, offset + length);
  edit.put(std::move(row));
}

std::uint64_t file_data::clone(inode_id from, std::uint64_t from_offset, inode_id to,
                               std::uint64_t to_offset, std::uint64_t length) {
  byte_range source = range_in_file(from_offset, length);
  range_in_file(to_offset, length);
  if (length == 0) {
    return 0;
  }
  const auto admitted =
      space_.admit(std::min<std::uint64_t>(length, extents_at_once) * bytes_per_extent);
  auto edit = catalog_.write();
  regular_file(edit, from);
  inode_row row = regular_file(edit, to);
  const auto extents = edit.index().extents(from, source.begin, source.end, extents_at_once);
  if (extents.size() == extents_at_once) {
    source.end = std::min(source.end, extents.back().end());
  }
  clear(edit, row, {to_offset, to_offset + source.size()});
  for (const extent_row& extent : extents) {
    extent_row copy = clip(extent, source);
    copy.inode = to;
    copy.offset = copy.offset - from_offset + to_offset;
    insert_extent(edit, copy);
    row.allocated += copy.length;
  }
  edit.put(std::move(row));
  return source.size();
}

std::optional<std::uint64_t> file_data::next_data(inode_id id, std::uint64_t offset) {
  const auto view = catalog_.read();
  const std::uint64_t size = regular_file(view, id).size;
  if (offset < size && incomplete_files_.contains(id)) {
    return offset;
  }
  const auto extents = view.index().extents(id, offset, size, 1);
  return extents.empty() ? std::nullopt : std::optional{std::max(offset, extents.front().offset)};
}

std::optional<std::uint64_t> file_data::next_hole(inode_id id, std::uint64_t offset) {
  const auto view = catalog_.read();
  const inode_row row = regular_file(view, id);
  if (offset >= row.size) {
    return std::nullopt;
  }
  if (row.allocated == row.size || incomplete_files_.contains(id)) {
    return row.size;
  }
  // Most runs of data are short, and a sparse copy asks once for each.
  for (std::size_t limit = 4;; limit = std::min(2 * limit, extents_at_once)) {
    const auto extents = view.index().extents(id, offset, row.size, limit);
    for (const extent_row& extent : extents) {
      if (extent.offset > offset) {
        return offset;
      }
      offset = extent.end();
    }
    if (extents.size() < limit) {
      return offset;
    }
  }
}

}  // namespace pleat::fs
