#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "disk.hpp"
#include "failure.hpp"
#include "pages/buffered_pages.hpp"
#include "rows.hpp"
#include "scratch_table.hpp"

namespace pleat::index {

/// What the blocks of one segment add up to.
struct segment_usage {
  segment_id id{};
  std::uint64_t used_bytes = 0;         ///< Stored bytes of its blocks.
  std::uint64_t wasted_bytes = 0;       ///< The share of those that no extent refers to.
  std::uint64_t fresh_bytes = 0;        ///< Data bytes of its fresh blocks.
  std::uint64_t provisional_bytes = 0;  ///< And of its provisional ones.
};

struct database_size {
  std::uint64_t total_bytes;
  std::uint64_t free_bytes;
};

/// A store's metadata in SQLite. One transaction is always open, so queries see every change at
/// once. Neither changes nor commits touch the disk: `files` takes commits there.
///
/// Not thread-safe. Failures throw index::failure.
class database {
 public:
  static constexpr std::size_t no_limit = INT64_MAX;

  /// With `create_if_missing`, the file must not exist, and the caller must sync its name.
  database(io::disk& disk, const std::string& name, const store_uuid& uuid, io::open_mode mode);
  /// An empty one that goes with this object.
  database(const store_uuid& uuid, temporary_place where);
  /// A read-only one, on a snapshot of another's files. Once `stop` is requested, long calls fail.
  database(std::unique_ptr<page_store> snapshot, std::stop_token stop);
  ~database();

  /// For one that was opened on a disk. Another thread may use these during queries and changes.
  [[nodiscard]] buffered_pages& files() { return *files_; }

  void apply(const change& what);
  // The same for many rows, and faster.
  void apply_all(std::span<const inode_row> rows);
  void apply_all(std::span<const entry_row> rows);
  void apply_all(std::span<const extent_row> rows);

  /// Ends the transaction, as the state of the log at `position`. After std::bad_alloc it can be
  /// called again; after any other failure, every call fails.
  void commit(const log_position& position);
  /// The memory that changes take beyond SQLite's cache, until the next commit.
  [[nodiscard]] std::uint64_t spilled_bytes() const;
  /// Writes a copy with full pages to an empty file, and syncs it. For a snapshot.
  void vacuum_into(std::unique_ptr<io::file> file);

  [[nodiscard]] log_position position() const;
  [[nodiscard]] state_row state() const;
  [[nodiscard]] database_size size() const;
  /// A measure of the work that it has done, which does not depend on the machine.
  [[nodiscard]] std::uint64_t steps() const;
  /// What SQLite finds wrong with its own structures.
  [[nodiscard]] std::vector<std::string> verify() const;

  /// Up to `limit` of all the rows but the counters, in a fixed order, going on from `last`.
  /// Empty at the end. The rows may change between calls.
  [[nodiscard]] std::vector<change> rows_after(const std::optional<change>& last,
                                               std::size_t limit) const;

  [[nodiscard]] std::optional<inode_row> inode(inode_id id) const;
  [[nodiscard]] std::vector<inode_id> orphans() const;

  [[nodiscard]] std::optional<entry_row> entry(inode_id parent, std::string_view name) const;
  [[nodiscard]] std::optional<entry_row> entry(inode_id parent, entry_slot slot) const;
  [[nodiscard]] std::vector<entry_row> entries(inode_id parent, entry_slot after,
                                               std::size_t limit) const;

  [[nodiscard]] std::optional<std::string> xattr(inode_id inode, std::string_view name) const;
  [[nodiscard]] std::vector<std::string> xattr_names(inode_id inode,
                                                     std::size_t limit = no_limit) const;
  /// The inodes and names of the attributes that follow `last`, without their values.
  [[nodiscard]] std::vector<xattr_row> xattr_names_after(const xattr_row& last,
                                                         std::size_t limit) const;

  /// The extents with a byte in [begin, end), in order.
  [[nodiscard]] std::vector<extent_row> extents(inode_id inode, std::uint64_t begin,
                                                std::uint64_t end,
                                                std::size_t limit = no_limit) const;
  /// Where the last `count` extents of a file start. Zero if it has fewer.
  [[nodiscard]] std::uint64_t start_of_last_extents(inode_id inode, std::size_t count) const;
  /// Those that start at or after `offset` in this file, and then those of later files.
  [[nodiscard]] std::vector<extent_row> extents_from(inode_id inode, std::uint64_t offset,
                                                     std::size_t limit) const;
  [[nodiscard]] std::vector<extent_row> extents_after(const extent_row& last,
                                                      std::size_t limit) const {
    return scan(last, limit);
  }
  /// Those that refer to a block, in the order of files and offsets, going on from `last`.
  [[nodiscard]] std::vector<extent_row> extents_in(block_id block, const extent_row& last = {},
                                                   std::size_t limit = no_limit) const;
  [[nodiscard]] bool has_extents_in(block_id block) const;
  [[nodiscard]] std::vector<extent_row> extents_with(std::uint32_t fingerprint,
                                                     std::size_t limit) const;

  [[nodiscard]] std::optional<block_row> block(block_id id) const;
  [[nodiscard]] std::vector<block_row> blocks(block_id after, std::size_t limit) const;
  /// In any state but `settled`; oldest first.
  [[nodiscard]] std::vector<block_row> blocks(block_state state, block_id after,
                                              std::size_t limit) const;
  [[nodiscard]] std::vector<block_row> blocks_in(segment_id segment, block_id after,
                                                 std::size_t limit) const;
  /// Those whose live size is unknown.
  [[nodiscard]] std::vector<block_row> blocks_to_review(block_id after, std::size_t limit) const;
  /// Those that are not fresh and are less than `live_percent` live; emptiest first.
  [[nodiscard]] std::vector<block_row> worn_blocks(unsigned live_percent, std::size_t limit) const;
  /// Those that have blocks, in order.
  [[nodiscard]] std::vector<segment_usage> segments(segment_id after = {},
                                                    std::size_t limit = no_limit) const;
  /// All zeros if it has no blocks.
  [[nodiscard]] segment_usage usage_of(segment_id segment) const;

 private:
  void put(const state_row& row);
  void put(const inode_row& row);
  void put(const entry_row& row);
  void put(const xattr_row& row);
  void put(const extent_row& row);
  void put(const block_row& row);
  void put(const drop_inode& drop);
  void put(const drop_entry& drop);
  void put(const drop_xattr& drop);
  void put(const drop_extents& drop);
  void put(const drop_block& drop);

  [[nodiscard]] std::vector<inode_row> scan(const inode_row& last, std::size_t limit) const;
  [[nodiscard]] std::vector<entry_row> scan(const entry_row& last, std::size_t limit) const;
  [[nodiscard]] std::vector<xattr_row> scan(const xattr_row& last, std::size_t limit) const;
  [[nodiscard]] std::vector<extent_row> scan(const extent_row& last, std::size_t limit) const;
  [[nodiscard]] std::vector<block_row> scan(const block_row& last, std::size_t limit) const;

  void configure();
  void begin();

  // At most one of these two.
  std::unique_ptr<buffered_pages> files_;
  std::unique_ptr<page_store> snapshot_;
  std::unique_ptr<connection> db_;
  /// No later inode has any. The kernel asks each new file for three.
  inode_id last_with_xattrs_{};
};

}  // namespace pleat::index
