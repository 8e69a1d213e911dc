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

/// The bytes of a block that extents refer to.
[[nodiscard]] std::uint32_t count_live_bytes(const catalog::view& view, block_id block);

/// Marks a block for review, since the extents that refer to it have changed.
void mark_for_review(catalog::edit& edit, block_id block);

/// Makes `range` a hole. Returns how many bytes were not one already.
std::uint64_t punch_hole(catalog::edit& edit, inode_id inode, byte_range range);

/// Drops an inode that has no names left, with its extents and extended attributes.
void delete_inode(catalog::edit& edit, const inode_row& row);

/// Fills a hole, joining the extents on either side where their bytes adjoin in the block too.
void insert_extent(catalog::edit& edit, extent_row extent);

/// Moves all of a file's bytes from `from` on, so that they start at `to`. Moving down needs a
/// hole.
void move_tail(catalog::edit& edit, inode_id inode, std::uint64_t from, std::uint64_t to);

/// Gives the extent at `offset` a fingerprint, splitting one if none starts there.
void set_fingerprint(catalog::edit& edit, inode_id inode, std::uint64_t offset,
                     std::uint32_t fingerprint);

}  // namespace pleat::fs
