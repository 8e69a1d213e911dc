#include "schema.hpp"

#include "failure.hpp"

namespace pleat::index {
namespace {

constexpr std::uint64_t application_id = 0x706c7478;  // "pltx"
constexpr std::uint64_t schema_version = 1;

constexpr sql schema = R"(
  PRAGMA application_id = 0x706c7478;
  PRAGMA user_version = 1;

  -- One row: the counters, and the point in the log that the other tables reflect.
  CREATE TABLE volume (
    uuid BLOB NOT NULL,
    next_number INT, next_block INT, next_segment INT, inode_count INT,
    checkpoint_record INT, checkpoint_segment INT, checkpoint_bytes INT,
    log_record INT DEFAULT 0, log_checksum INT DEFAULT 0,
    log_segment INT DEFAULT 0, log_offset INT DEFAULT 0);

  CREATE TABLE inodes (id INTEGER PRIMARY KEY, attributes BLOB, orphan INT);
  CREATE INDEX orphans ON inodes (id) WHERE orphan;

  -- Listed by slot and found by a short hash, so that each name is stored once.
  -- The inode is NULL where it equals the slot.
  CREATE TABLE entries (
    parent INT, slot INT, name_hash INT, name BLOB, inode INT,
    PRIMARY KEY (parent, slot)) WITHOUT ROWID;
  CREATE INDEX entries_by_name ON entries (parent, name_hash);

  CREATE TABLE xattrs (inode INT, name BLOB, value BLOB, PRIMARY KEY (inode, name)) WITHOUT ROWID;

  CREATE TABLE extents (
    inode INT, offset INT, length INT, block INT, block_offset INT, fingerprint INT,
    PRIMARY KEY (inode, offset)) WITHOUT ROWID;
  CREATE INDEX extents_by_block ON extents (block);
  CREATE INDEX extents_by_fingerprint ON extents (fingerprint) WHERE fingerprint IS NOT NULL;

  -- The partial indexes hold only the blocks that need work, so finding work is cheap.
  CREATE TABLE blocks (
    id INTEGER PRIMARY KEY, segment INT, offset INT, stored_size INT, data_size INT,
    live_size INT, state INT, codec INT, level INT, content INT, overrides INT,
    wasted_size INT AS (coalesce(stored_size * (data_size - live_size) / data_size, 0)));
  CREATE INDEX blocks_by_segment ON blocks (segment);
  CREATE INDEX blocks_by_state ON blocks (state) WHERE state != 0;
  CREATE INDEX blocks_to_review ON blocks (id) WHERE live_size IS NULL;
  CREATE INDEX worn_blocks ON blocks (100 * live_size / data_size)
    WHERE live_size < data_size AND state != 1;

  -- Sums over the blocks table, for each segment that has blocks.
  CREATE TABLE segments (
    id INTEGER PRIMARY KEY, used_size INT, wasted_size INT, fresh_size INT, provisional_size INT);
  CREATE TRIGGER block_added AFTER INSERT ON blocks BEGIN
    INSERT INTO segments
      VALUES (new.segment, new.stored_size, new.wasted_size, (new.state = 1) * new.data_size,
              (new.state = 5) * new.data_size)
      ON CONFLICT (id) DO UPDATE SET
        used_size = used_size + excluded.used_size,
        wasted_size = wasted_size + excluded.wasted_size,
        fresh_size = fresh_size + excluded.fresh_size,
        provisional_size = provisional_size + excluded.provisional_size;
  END;
  CREATE TRIGGER block_dropped AFTER DELETE ON blocks BEGIN
    UPDATE segments SET
        used_size = used_size - old.stored_size,
        wasted_size = wasted_size - old.wasted_size,
        fresh_size = fresh_size - (old.state = 1) * old.data_size,
        provisional_size = provisional_size - (old.state = 5) * old.data_size
      WHERE id = old.segment;
    DELETE FROM segments WHERE id = old.segment AND used_size = 0;
  END;
)";

std::string_view as_blob(const store_uuid& uuid) {
  return {reinterpret_cast<const char*>(uuid.data()), uuid.size()};
}

}  // namespace

void create_schema(connection& db, const store_uuid& uuid) {
  static_assert(page_size == 4096);
  db.run_script("PRAGMA page_size = 4096");
  int reserved = page_checksum_size;
  if (sqlite3_file_control(db.handle(), "main", SQLITE_FCNTL_RESERVE_BYTES, &reserved) !=
      SQLITE_OK) {
    throw failure{fault::io, "index: this SQLite leaves no room in a page for its checksum"};
  }
  db.run_script("BEGIN");
  db.run_script(schema);
  const state_row state;
  db.run(
      "INSERT INTO volume (uuid, next_number, next_block, next_segment, inode_count,"
      "  checkpoint_record, checkpoint_segment, checkpoint_bytes) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
      as_blob(uuid), state.next_number, state.next_block, state.next_segment, state.inode_count,
      state.checkpoint_record, state.checkpoint_segment, state.checkpoint_bytes);
  db.run_script("COMMIT");
}

void verify_schema(connection& db, const store_uuid& uuid) {
  if (db.integer("PRAGMA application_id") != application_id) {
    throw failure{fault::corrupt, "index: not a pleat index"};
  }
  if (const auto version = db.integer("PRAGMA user_version"); version > schema_version) {
    throw failure{fault::newer_format, "index format version " + std::to_string(version) +
                                           " is newer than this pleat reads; upgrade pleat"};
  }
  if (db.integer("SELECT uuid = ? FROM volume", as_blob(uuid)) == 0) {
    throw failure{fault::corrupt, "index: it belongs to another store"};
  }
}

}  // namespace pleat::index
