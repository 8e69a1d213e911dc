#pragma once

// Edits the extents of a file, which say where its bytes are. Nothing here reads or writes a block.

#include "base/range_set.hpp"
#include "store/catalog.hpp"

namespace pleat::fs {

/// Some bytes of a block.
struct block_range {
  block_id block;
  std::uint32_t offset;
  std::uint32_t length;

  [[nodiscard]] byte_range span() const { return {offset, std::uint64_t{offset} + length}; }
};

[[nodiscard]] inline block_range range_of(const extent_row& extent) {
  return {extent.block, extent.block_offset, extent.length};
}

/// The part of `extent` within `range` of its file. They must overlap.
[[nodiscard]] extent_row clip(const extent_row& extent, byte_range range);

/// The start of `range`, as far as one edit may change the file's extents in it.
[[nodiscard]] byte_range first_slice(const catalog::view& view, const inode_row& file,
                                     byte_range range);

// These read in slices, so rows that change meanwhile may be missed.

/// The extents with a byte in `range`, clipped to it.
[[nodiscard]] std::vector<extent_row> read_extents(catalog& metadata, inode_id file,
                                                   byte_range range);
/// The extents that refer to a block.
[[nodiscard]] std::vector<extent_row> read_extents_in(catalog& metadata, block_id block);
/// Visits those, without the lock, until `visit` returns false.
void each_extent_in(catalog& metadata, block_id block,
                    const std::function<bool(const extent_row&)>& visit);

/// Up to `limit` rows of blocks, read in slices by `query(index, after, limit)` in order of id.
template <typename Query>
[[nodiscard]] std::vector<block_row> read_blocks(catalog& metadata, std::size_t limit,
                                                 Query query) {
  std::vector<block_row> rows;
  for (std::size_t wanted = 0; rows.size() == wanted && wanted < limit;) {
    wanted = std::min(limit, wanted + rows_per_slice);
    const auto more = query(metadata.read().index(), rows.empty() ? block_id{} : rows.back().id,
                            wanted - rows.size());
    rows.insert(rows.end(), more.begin(), more.end());
  }
  return rows;
}

/// The bytes of a block that extents refer to. It reads them all.
[[nodiscard]] std::uint32_t count_live_bytes(const index::database& index, block_id block);

/// Marks a block for review, since the extents that refer to it have changed.
void mark_for_review(catalog::edit& edit, block_id block);

/// Makes `range`, which must be one slice, a hole. Returns how many bytes were not one already.
std::uint64_t punch_hole(catalog::edit& edit, inode_id inode, byte_range range);

/// Cuts one slice off a file's end, but no further than to `size`. Returns whether it got there.
/// The caller must put the row.
[[nodiscard]] bool cut_slice(catalog::edit& edit, inode_row& file, std::uint64_t size);

/// Drops an inode that has no names left, with its extents and extended attributes. If it has more
/// than a slice of those, it is left as a smaller orphan, which the reclaimer finishes.
void delete_inode(catalog::edit& edit, inode_row row);

/// Fills a hole, joining the extents on either side where their bytes adjoin in the block too.
void insert_extent(catalog::edit& edit, extent_row extent);

/// Moves all of a file's bytes from `from` on, so that they start at `to`. Moving down needs a
/// hole.
void move_tail(catalog::edit& edit, inode_id inode, std::uint64_t from, std::uint64_t to);

/// Gives the extent at `offset` a fingerprint, splitting one if none starts there.
void set_fingerprint(catalog::edit& edit, inode_id inode, std::uint64_t offset,
                     std::uint32_t fingerprint);

}  // namespace pleat::fs
