#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "disk.hpp"
#include "failure.hpp"
#include "rows.hpp"

namespace pleat::index {

class connection;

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

/// A store's metadata in SQLite. One transaction is always open: queries see every change at once,
/// and the disk sees nothing until `commit`.
///
/// Not thread-safe. Failures throw index::failure.
class database {
 public:
  static constexpr std::size_t no_limit = INT64_MAX;

  /// With `create_if_missing`, the file must not exist, and the caller must sync it.
  database(io::disk& disk, const std::string& name, const store_uuid& uuid, io::open_mode mode);
  /// An empty one that lives in memory alone.
  explicit database(const store_uuid& uuid);
  ~database();

  /// SQLite's write-ahead log for the database `name`.
  [[nodiscard]] static std::string wal_name(const std::string& name) { return name + "-wal"; }

  void apply(const change& what);
  // The same for many rows, and faster.
  void apply_all(std::span<const inode_row> rows);
  void apply_all(std::span<const entry_row> rows);
  void apply_all(std::span<const extent_row> rows);

  /// Writes the transaction, without a sync, as the state of the log at `position`. If that
  /// fails, everything since the last commit is undone.
  void commit(const log_position& position);
  /// Makes every later call fail: for an index that is known to have fallen behind.
  void abandon() noexcept;
  // These two must directly follow a commit.
  /// Moves the write-ahead log into the database and syncs it.
  void flush();
  /// Rewrites the database with full pages.
  void vacuum();

  [[nodiscard]] log_position position() const;
  [[nodiscard]] state_row state() const;
  [[nodiscard]] database_size size() const;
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
  [[nodiscard]] std::vector<std::string> xattr_names(inode_id inode) const;
  /// Looks through them all.
  [[nodiscard]] bool has_xattr_anywhere(std::string_view name) const;

  /// The extents with a byte in [begin, end), in order.
  [[nodiscard]] std::vector<extent_row> extents(inode_id inode, std::uint64_t begin,
                                                std::uint64_t end,
                                                std::size_t limit = no_limit) const;
  /// Those that start at or after `offset` in this file, and then those of later files.
  [[nodiscard]] std::vector<extent_row> extents_from(inode_id inode, std::uint64_t offset,
                                                     std::size_t limit) const;
  [[nodiscard]] std::vector<extent_row> extents_in(block_id block) const;
  [[nodiscard]] bool has_extents_in(block_id block) const;
  [[nodiscard]] std::vector<extent_row> extents_with(std::uint32_t fingerprint,
                                                     std::size_t limit) const;

  [[nodiscard]] std::optional<block_row> block(block_id id) const;
  [[nodiscard]] std::vector<block_row> blocks(block_id after, std::size_t limit) const;
  /// In any state but `settled`; oldest first.
  [[nodiscard]] std::vector<block_row> blocks(block_state state, std::size_t limit) const;
  [[nodiscard]] std::vector<block_row> blocks_in(segment_id segment) const;
  /// Those whose live size is unknown.
  [[nodiscard]] std::vector<block_row> blocks_to_review(block_id after, std::size_t limit) const;
  /// Those that are not fresh and are less than `live_percent` live; emptiest first.
  [[nodiscard]] std::vector<block_row> worn_blocks(unsigned live_percent, std::size_t limit) const;
  [[nodiscard]] std::vector<segment_usage> segments() const;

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
  template <typename Action>
  void outside_transaction(Action action);

  std::unique_ptr<connection> db_;
  bool is_flushed_ = false;
  /// No later inode has any. The kernel asks each new file for three.
  inode_id last_with_xattrs_{};
};

}  // namespace pleat::index
