// The tables that say where the data is: extents, blocks and segments.

#include "database.hpp"
#include "sqlite.hpp"

namespace pleat::index {
namespace {

// The schema spells these as numbers.
static_assert(number(block_state::settled) == 0 && number(block_state::fresh) == 1 &&
              number(block_state::provisional) == 5);

/// As a signed value, which SQLite stores in four bytes.
std::optional<std::int32_t> stored_fingerprint(std::uint32_t fingerprint) {
  return fingerprint == 0 ? std::nullopt : std::optional{static_cast<std::int32_t>(fingerprint)};
}

constexpr bulk_insert<6> many_extents{"INSERT OR REPLACE INTO extents VALUES"};

auto extent_values(const extent_row& row) {
  return std::tuple{row.inode, row.offset,       row.length,
                    row.block, row.block_offset, stored_fingerprint(row.fingerprint)};
}

extent_row read_extent(const cursor& row) {
  return {row.get<inode_id>(0), row.get<std::uint64_t>(1), row.get<std::uint32_t>(2),
          row.get<block_id>(3), row.get<std::uint32_t>(4), row.get<std::uint32_t>(5)};
}

block_row read_block(const cursor& row) {
  return {.id = row.get<block_id>(0),
          .segment = row.get<segment_id>(1),
          .offset = row.get<std::uint64_t>(2),
          .stored_size = row.get<std::uint32_t>(3),
          .data_size = row.get<std::uint32_t>(4),
          .live_size = row.is_null(5) ? std::nullopt : std::optional{row.get<std::uint32_t>(5)},
          .state = row.get<block_state>(6),
          .codec = row.get<std::uint8_t>(7),
          .level = row.get<std::uint8_t>(8),
          .content = row.get<std::uint8_t>(9),
          .overrides = row.get<std::uint16_t>(10)};
}

segment_usage read_segment(const cursor& row) {
  return {row.get<segment_id>(0), row.get<std::uint64_t>(1), row.get<std::uint64_t>(2),
          row.get<std::uint64_t>(3), row.get<std::uint64_t>(4)};
}

}  // namespace

void database::put(const extent_row& row) {
  db_->run_with("INSERT OR REPLACE INTO extents VALUES (?, ?, ?, ?, ?, ?)", extent_values(row));
}

void database::apply_all(std::span<const extent_row> rows) {
  for (const extent_row& row : db_->insert<many_extents>(rows, extent_values)) {
    put(row);
  }
}

void database::put(const drop_extents& drop) {
  db_->run("DELETE FROM extents WHERE inode = ? AND offset >= ? AND offset < ?", drop.inode,
           drop.offset, drop.offset + drop.length);
}

std::vector<extent_row> database::extents(inode_id inode, std::uint64_t begin, std::uint64_t end,
                                          std::size_t limit) const {
  if (begin >= end) {
    return {};
  }
  return all_rows(db_->query(R"(
      SELECT * FROM extents
      WHERE inode = ?1 AND offset < ?3 AND offset + length > ?2 AND offset >= coalesce(
        (SELECT max(offset) FROM extents WHERE inode = ?1 AND offset <= ?2), 0)
      ORDER BY offset LIMIT ?4)",
                             inode, begin, end, limit),
                  read_extent);
}

std::uint64_t database::start_of_last_extents(inode_id inode, std::size_t count) const {
  return db_->integer(
      "SELECT offset FROM extents WHERE inode = ? ORDER BY offset DESC LIMIT 1 OFFSET ?", inode,
      count - 1);
}

std::vector<extent_row> database::extents_in(block_id block, const extent_row& last,
                                             std::size_t limit) const {
  return all_rows(db_->query("SELECT * FROM extents INDEXED BY extents_by_block"
                             " WHERE block = ? AND (inode, offset) > (?, ?)"
                             " ORDER BY inode, offset LIMIT ?",
                             block, last.inode, last.offset, limit),
                  read_extent);
}

bool database::has_extents_in(block_id block) const {
  return db_->integer("SELECT 1 FROM extents WHERE block = ? LIMIT 1", block) != 0;
}

std::vector<extent_row> database::extents_with(std::uint32_t fingerprint, std::size_t limit) const {
  return all_rows(db_->query("SELECT * FROM extents WHERE fingerprint = ? LIMIT ?",
                             stored_fingerprint(fingerprint), limit),
                  read_extent);
}

std::vector<extent_row> database::extents_from(inode_id inode, std::uint64_t offset,
                                               std::size_t limit) const {
  return all_rows(db_->query("SELECT * FROM extents WHERE (inode, offset) >= (?, ?)"
                             " ORDER BY inode, offset LIMIT ?",
                             inode, offset, limit),
                  read_extent);
}

std::vector<extent_row> database::scan(const extent_row& last, std::size_t limit) const {
  return last.offset < max_file_size ? extents_from(last.inode, last.offset + 1, limit)
                                     : extents_from(successor(last.inode), 0, limit);
}

void database::put(const block_row& row) {
  db_->run("INSERT OR REPLACE INTO blocks VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row.id,
           row.segment, row.offset, row.stored_size, row.data_size, row.live_size, row.state,
           row.codec, row.level, row.content, row.overrides);
}

void database::put(const drop_block& drop) {
  db_->run("DELETE FROM blocks WHERE id = ?", drop.id);
}

std::optional<block_row> database::block(block_id id) const {
  return first_row(db_->query("SELECT * FROM blocks WHERE id = ?", id), read_block);
}

std::vector<block_row> database::blocks(block_id after, std::size_t limit) const {
  return all_rows(db_->query("SELECT * FROM blocks WHERE id > ? ORDER BY id LIMIT ?", after, limit),
                  read_block);
}

std::vector<block_row> database::blocks(block_state state, block_id after,
                                        std::size_t limit) const {
  return all_rows(db_->query("SELECT * FROM blocks INDEXED BY blocks_by_state"
                             " WHERE state != 0 AND state = ? AND id > ? ORDER BY id LIMIT ?",
                             state, after, limit),
                  read_block);
}

std::vector<block_row> database::blocks_in(segment_id segment, block_id after,
                                           std::size_t limit) const {
  return all_rows(db_->query("SELECT * FROM blocks INDEXED BY blocks_by_segment"
                             " WHERE segment = ? AND id > ? ORDER BY id LIMIT ?",
                             segment, after, limit),
                  read_block);
}

std::vector<block_row> database::blocks_to_review(block_id after, std::size_t limit) const {
  return all_rows(db_->query("SELECT * FROM blocks INDEXED BY blocks_to_review"
                             " WHERE live_size IS NULL AND id > ? ORDER BY id LIMIT ?",
                             after, limit),
                  read_block);
}

std::vector<block_row> database::worn_blocks(unsigned live_percent, std::size_t limit) const {
  return all_rows(db_->query(R"(
      SELECT * FROM blocks INDEXED BY worn_blocks
      WHERE live_size < data_size AND state != 1 AND 100 * live_size / data_size < ?
      ORDER BY 100 * live_size / data_size LIMIT ?)",
                             live_percent, limit),
                  read_block);
}

std::vector<block_row> database::scan(const block_row& last, std::size_t limit) const {
  return blocks(last.id, limit);
}

std::vector<segment_usage> database::segments(segment_id after, std::size_t limit) const {
  return all_rows(
      db_->query("SELECT * FROM segments WHERE id > ? ORDER BY id LIMIT ?", after, limit),
      read_segment);
}

segment_usage database::usage_of(segment_id segment) const {
  return first_row(db_->query("SELECT * FROM segments WHERE id = ?", segment), read_segment)
      .value_or(segment_usage{segment});
}

}  // namespace pleat::index
