// The tables that describe the tree: inodes, entries and extended attributes.

#include <xxhash.h>

#include <algorithm>

#include "database.hpp"
#include "inode_packing.hpp"
#include "sqlite.hpp"

namespace pleat::index {
namespace {

/// 24 bits, signed, which SQLite stores in three bytes. Names that collide are told apart by
/// comparing them.
std::int64_t hash_of(std::string_view name) {
  return static_cast<std::int64_t>(XXH3_64bits(name.data(), name.size())) >> 40;
}

constexpr bulk_insert<3> many_inodes{"INSERT OR REPLACE INTO inodes VALUES"};
constexpr bulk_insert<5> many_entries{"INSERT OR REPLACE INTO entries VALUES"};

auto inode_values(const inode_row& row) {
  return std::tuple{row.id, pack_inode(row), row.links == 0};
}

auto entry_values(const entry_row& row) {
  return std::tuple{
      row.parent, row.slot, hash_of(row.name), std::string_view{row.name},
      number(row.inode) == number(row.slot) ? std::nullopt : std::optional{row.inode}};
}

inode_row read_inode(const cursor& row) {
  return unpack_inode(row.get<inode_id>(0), row.blob(1));
}

entry_row read_entry(const cursor& row) {
  return {row.get<inode_id>(0), row.get<entry_slot>(1), std::string{row.blob(3)},
          row.get<inode_id>(row.is_null(4) ? 1 : 4)};
}

xattr_row read_xattr(const cursor& row) {
  return {row.get<inode_id>(0), std::string{row.blob(1)}, std::string{row.blob(2)}};
}

inode_id read_inode_id(const cursor& row) {
  return row.get<inode_id>(0);
}

std::string read_string(const cursor& row) {
  return std::string{row.blob(0)};
}

}  // namespace

void database::put(const inode_row& row) {
  db_->run_with("INSERT OR REPLACE INTO inodes VALUES (?, ?, ?)", inode_values(row));
}

void database::apply_all(std::span<const inode_row> rows) {
  for (const inode_row& row : db_->insert<many_inodes>(rows, inode_values)) {
    put(row);
  }
}

void database::put(const drop_inode& drop) {
  db_->run("DELETE FROM inodes WHERE id = ?", drop.id);
  if (drop.id <= last_with_xattrs_) {
    db_->run("DELETE FROM xattrs WHERE inode = ?", drop.id);
  }
}

std::optional<inode_row> database::inode(inode_id id) const {
  return first_row(db_->query("SELECT * FROM inodes WHERE id = ?", id), read_inode);
}

std::vector<inode_id> database::orphans() const {
  return all_rows(db_->query("SELECT id FROM inodes INDEXED BY orphans WHERE orphan"),
                  read_inode_id);
}

std::vector<inode_row> database::scan(const inode_row& last, std::size_t limit) const {
  return all_rows(
      db_->query("SELECT * FROM inodes WHERE id > ? ORDER BY id LIMIT ?", last.id, limit),
      read_inode);
}

void database::put(const entry_row& row) {
  db_->run_with("INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?, ?)", entry_values(row));
}

void database::apply_all(std::span<const entry_row> rows) {
  for (const entry_row& row : db_->insert<many_entries>(rows, entry_values)) {
    put(row);
  }
}

void database::put(const drop_entry& drop) {
  db_->run("DELETE FROM entries WHERE parent = ? AND slot = ?", drop.parent, drop.slot);
}

std::optional<entry_row> database::entry(inode_id parent, std::string_view name) const {
  return first_row(db_->query("SELECT * FROM entries INDEXED BY entries_by_name"
                              " WHERE parent = ? AND name_hash = ? AND name = ?",
                              parent, hash_of(name), name),
                   read_entry);
}

std::optional<entry_row> database::entry(inode_id parent, entry_slot slot) const {
  return first_row(db_->query("SELECT * FROM entries WHERE parent = ? AND slot = ?", parent, slot),
                   read_entry);
}

std::vector<entry_row> database::entries(inode_id parent, entry_slot after,
                                         std::size_t limit) const {
  return all_rows(
      db_->query("SELECT * FROM entries WHERE parent = ? AND slot > ? ORDER BY slot LIMIT ?",
                 parent, after, limit),
      read_entry);
}

std::vector<entry_row> database::scan(const entry_row& last, std::size_t limit) const {
  return all_rows(db_->query("SELECT * FROM entries WHERE (parent, slot) > (?, ?)"
                             " ORDER BY parent, slot LIMIT ?",
                             last.parent, last.slot, limit),
                  read_entry);
}

void database::put(const xattr_row& row) {
  last_with_xattrs_ = std::max(last_with_xattrs_, row.inode);
  db_->run("INSERT OR REPLACE INTO xattrs VALUES (?, ?, ?)", row.inode, row.name, row.value);
}

void database::put(const drop_xattr& drop) {
  db_->run("DELETE FROM xattrs WHERE inode = ? AND name = ?", drop.inode, drop.name);
}

std::optional<std::string> database::xattr(inode_id inode, std::string_view name) const {
  if (inode > last_with_xattrs_) {
    return std::nullopt;
  }
  return first_row(db_->query("SELECT value FROM xattrs WHERE inode = ? AND name = ?", inode, name),
                   read_string);
}

std::vector<std::string> database::xattr_names(inode_id inode, std::size_t limit) const {
  if (inode > last_with_xattrs_) {
    return {};
  }
  return all_rows(
      db_->query("SELECT name FROM xattrs WHERE inode = ? ORDER BY name LIMIT ?", inode, limit),
      read_string);
}

std::vector<xattr_row> database::xattr_names_after(const xattr_row& last, std::size_t limit) const {
  return all_rows(db_->query("SELECT inode, name, NULL FROM xattrs WHERE (inode, name) > (?, ?)"
                             " ORDER BY inode, name LIMIT ?",
                             last.inode, last.name, limit),
                  read_xattr);
}

std::vector<xattr_row> database::scan(const xattr_row& last, std::size_t limit) const {
  constexpr std::size_t most_at_once = 64;  // A value may be 64 KiB.
  return all_rows(db_->query("SELECT * FROM xattrs WHERE (inode, name) > (?, ?)"
                             " ORDER BY inode, name LIMIT ?",
                             last.inode, last.name, std::min(limit, most_at_once)),
                  read_xattr);
}

}  // namespace pleat::index
