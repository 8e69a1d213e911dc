#include "volume/file_data.hpp"

#include <sys/stat.h>

#include "base/wait_listener.hpp"

namespace pleat::fs {
namespace {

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

/// Moving a file's tail cannot go in slices: a crash between two would leave its bytes shuffled.
/// Programs that are refused copy the bytes instead, as on most filesystems.
void require_short_tail(const catalog::view& view, inode_id id, std::uint64_t offset) {
  if (view.index().extents(id, offset, max_file_size, rows_per_slice).size() == rows_per_slice) {
    throw refusal{std::errc::operation_not_supported};
  }
}

}  // namespace

template <typename Change>
void file_data::in_slices(inode_id id, byte_range range, Change change) {
  const auto change_slice = [&](catalog::edit edit) {
    inode_row row = regular_file(edit, id);
    const byte_range slice = first_slice(edit, row, range);
    change(edit, row, slice);
    edit.put(std::move(row));
    range.begin = slice.end;
  };
  for (change_slice(catalog_.write()); range.size() > 0; change_slice(catalog_.write_slice())) {
    wait_listener::announce();
  }
}

void file_data::note_read(const file_sizes& file, byte_range range, read_cost cost) {
  prefetcher_.observe(file, range, cost);
  if (access_.tracks(file.size)) {
    access_.note_read(file.id, range);
  }
}

std::optional<std::size_t> file_data::read_cached(inode_id id, std::uint64_t offset,
                                                  byte_span out) {
  const auto known = out.empty() || offset > max_file_size
                         ? std::nullopt
                         : recent_extents_.find(id, {offset, offset + out.size()});
  const auto copy = [&](const extent_row& extent) {
    return blocks_.copy_if_cached(extent.block, extent.block_offset,
                                  out.subspan(extent.offset - offset, extent.length));
  };
  if (!known || !std::ranges::all_of(known->extents, copy)) {
    return std::nullopt;
  }
  for (const extent_row& extent : known->extents) {
    blocks_.note_read(extent.block, extent.length);
  }
  note_read(known->file, {offset, known->extents.back().end()}, read_cost::small);
  return known->extents.back().end() - offset;
}

std::size_t file_data::read(inode_id id, std::uint64_t offset, byte_span out) {
  if (const auto count = read_cached(id, offset, out)) {
    return *count;
  }
  std::size_t done = 0;
  for (bool has_more = true; has_more;) {
    done += read_slice(id, offset + done, out.subspan(done), has_more);
  }
  return done;
}

std::size_t file_data::read_slice(inode_id id, std::uint64_t offset, byte_span out,
                                  bool& has_more) {
  std::vector<extent_row> extents;
  std::map<block_id, block_source> sources;
  file_sizes file;
  {
    const auto view = catalog_.read();
    const inode_row row = regular_file(view, id);
    out = out.first(std::min<std::uint64_t>(out.size(), row.size - std::min(offset, row.size)));
    extents = view.index().extents(id, offset, offset + out.size(), rows_per_slice);
    has_more = extents.size() == rows_per_slice && extents.back().end() < offset + out.size();
    out = has_more ? out.first(extents.back().end() - offset) : out;
    const byte_range range{offset, offset + out.size()};
    file = {id, row.size, row.allocated};
    if (out.size() < row.size) {
      recent_extents_.remember(view, file, extents);
    }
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
  }
  if (!extents.empty()) {
    const block_row& first = sources.begin()->second.row;
    const bool is_slow =
        first.data_size >= spare_cache::least_kept_size && !blocks_.is_at_hand(first.id);
    note_read(file, {offset, offset + out.size()},
              is_slow ? read_cost::large_decode : read_cost::small);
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
  in_slices(id, range, [&](catalog::edit& edit, inode_row& row, byte_range slice) {
    const std::uint64_t allocated_before = row.allocated;
    const bool grows = range.end > row.size;
    clear(edit, row, slice);
    // The kernel sends a file's last page again with whatever is appended to it.
    if (row.allocated < allocated_before && !grows) {
      heat_.note_overwrite(id, slice);
    }
    std::uint64_t at = slice.begin;
    for (const block_range& placed :
         buffer_.append(edit, data.subspan(at - offset, slice.size()))) {
      const extent_row extent{id, at, placed.length, placed.block, placed.offset};
      // An empty file has nothing to join it to.
      row.allocated == 0 ? edit.put(extent) : insert_extent(edit, extent);
      at += placed.length;
    }
    row.allocated += slice.size();
  });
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
  in_slices(
      id, range_in_file(offset, length),
      [&](catalog::edit& edit, inode_row& row, byte_range slice) {
        clear(edit, row,
              {slice.begin, size == size_rule::keep ? std::min(slice.end, row.size) : slice.end});
      });
}

void file_data::collapse_range(inode_id id, std::uint64_t offset, std::uint64_t length) {
  const byte_range range = range_in_file(offset, length);
  auto edit = catalog_.write();
  inode_row row = regular_file(edit, id);
  if (length == 0 || range.end >= row.size) {
    throw refusal{std::errc::invalid_argument};
  }
  require_short_tail(edit, id, offset);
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
  require_short_tail(edit, id, offset);
  move_tail(edit, id, offset, offset + length);
  edit.put(std::move(row));
}

std::uint64_t file_data::clone(inode_id from, std::uint64_t from_offset, inode_id to,
                               std::uint64_t to_offset, std::uint64_t length) {
  const byte_range source = range_in_file(from_offset, length);
  range_in_file(to_offset, length);
  if (length == 0) {
    return 0;
  }
  const auto admitted =
      space_.admit(std::min<std::uint64_t>(length, changes_per_slice) * bytes_per_extent);
  const std::uint64_t done = clone_slice(catalog_.write(), from, source, to, to_offset);
  if (done < length) {
    catalog_.pause_between_slices();
  }
  return done;
}

std::uint64_t file_data::clone_slice(catalog::edit edit, inode_id from, byte_range source,
                                     inode_id to, std::uint64_t to_offset) {
  source = first_slice(edit, regular_file(edit, from), source);
  inode_row row = regular_file(edit, to);
  source.end = source.begin + first_slice(edit, row, {to_offset, to_offset + source.size()}).size();
  const auto extents = edit.index().extents(from, source.begin, source.end);
  clear(edit, row, {to_offset, to_offset + source.size()});
  for (const extent_row& extent : extents) {
    extent_row copy = clip(extent, source);
    copy.inode = to;
    copy.offset = copy.offset - source.begin + to_offset;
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
  const inode_row row = regular_file(catalog_.read(), id);
  if (offset >= row.size) {
    return std::nullopt;
  }
  if (row.allocated == row.size || incomplete_files_.contains(id)) {
    return row.size;
  }
  // Most runs of data are short, and a sparse copy asks once for each.
  for (std::size_t limit = 4;; limit = std::min(2 * limit, rows_per_slice)) {
    const auto extents = catalog_.read().index().extents(id, offset, row.size, limit);
    for (const extent_row& extent : extents) {
      if (extent.offset > offset) {
        return offset;
      }
      offset = extent.end();
    }
    if (extents.size() < limit) {
      return offset;
    }
    if (limit == rows_per_slice) {
      wait_listener::announce();
    }
  }
}

}  // namespace pleat::fs
