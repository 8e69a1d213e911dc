// Opening, transactions, and calls that span all the tables.

#include "database.hpp"

#include "schema.hpp"
#include "sqlite.hpp"

namespace pleat::index {

database::database(io::disk& disk, const std::string& name, const store_uuid& uuid,
                   io::open_mode mode)
    : db_{std::make_unique<connection>(disk, name, mode)} {
  db_->run_script("PRAGMA locking_mode = EXCLUSIVE");
  if (mode == io::open_mode::create_if_missing) {
    create_schema(*db_, uuid);
  } else {
    verify_schema(*db_, uuid);
  }
  configure();
}

database::database(const store_uuid& uuid) : db_{std::make_unique<connection>()} {
  create_schema(*db_, uuid);
  configure();
}

void database::configure() {
  // Without spilling, SQLite writes only in a commit, so that is the only place where a full disk
  // can undo a transaction. Recursive triggers make a replaced block count as dropped.
  db_->run_script(R"(
    PRAGMA synchronous = NORMAL;
    PRAGMA cache_size = -32768;
    PRAGMA cache_spill = OFF;
    PRAGMA temp_store = MEMORY;
    PRAGMA journal_size_limit = 4194304;
    PRAGMA secure_delete = OFF;
    PRAGMA recursive_triggers = ON;
    PRAGMA trusted_schema = OFF;
  )");
  last_with_xattrs_ = inode_id{db_->integer("SELECT max(inode) FROM xattrs")};
  begin();
}

database::~database() = default;

void database::apply(const change& what) {
  std::visit([this](const auto& alternative) { put(alternative); }, what);
}

void database::begin() {
  db_->run("BEGIN");
  db_->expect_transaction(true);
}

/// Ends the transaction, runs `action` and begins the next one, whatever fails.
template <typename Action>
void database::outside_transaction(Action action) {
  db_->expect_transaction(false);
  try {
    db_->run("COMMIT");
    action();
  } catch (const failure&) {
    if (db_->in_transaction()) {
      db_->run("ROLLBACK");
    }
    begin();
    throw;
  }
  begin();
}

void database::commit(const log_position& position) {
  db_->run("UPDATE volume SET log_record = ?, log_checksum = ?, log_segment = ?, log_offset = ?",
           position.record, position.checksum, position.segment, position.offset);
  is_flushed_ = false;
  outside_transaction([] {});
}

void database::abandon() noexcept {
  sqlite3_exec(db_->handle(), "ROLLBACK", nullptr, nullptr, nullptr);
  db_->expect_transaction(true);
}

void database::flush() {
  if (!is_flushed_) {
    outside_transaction([this] { db_->run_script("PRAGMA wal_checkpoint(TRUNCATE)"); });
    is_flushed_ = true;
  }
}

void database::vacuum() {
  is_flushed_ = false;
  // The copy is as large as the database, so for once it may go to the disk.
  constexpr sql restore = "PRAGMA temp_store = MEMORY; PRAGMA cache_spill = OFF";
  outside_transaction([&] {
    try {
      db_->run_script("PRAGMA temp_store = FILE; PRAGMA cache_spill = ON; VACUUM");
    } catch (const failure&) {
      db_->run_script(restore);
      throw;
    }
    db_->run_script(restore);
  });
}

log_position database::position() const {
  cursor row = db_->query("SELECT log_record, log_checksum, log_segment, log_offset FROM volume");
  row.next();
  return {row.get<record_id>(0), row.get<std::uint64_t>(1), row.get<segment_id>(2),
          row.get<std::uint64_t>(3)};
}

state_row database::state() const {
  cursor row = db_->query(
      "SELECT next_number, next_block, next_segment, inode_count, checkpoint_record,"
      "  checkpoint_segment, checkpoint_bytes FROM volume");
  row.next();
  return {row.get<std::uint64_t>(0), row.get<block_id>(1),  row.get<segment_id>(2),
          row.get<std::uint64_t>(3), row.get<record_id>(4), row.get<segment_id>(5),
          row.get<std::uint64_t>(6)};
}

void database::put(const state_row& row) {
  db_->run(
      "UPDATE volume SET next_number = ?, next_block = ?, next_segment = ?, inode_count = ?,"
      "  checkpoint_record = ?, checkpoint_segment = ?, checkpoint_bytes = ?",
      row.next_number, row.next_block, row.next_segment, row.inode_count, row.checkpoint_record,
      row.checkpoint_segment, row.checkpoint_bytes);
}

database_size database::size() const {
  return {db_->integer("PRAGMA page_count") * vfs::page_size,
          db_->integer("PRAGMA freelist_count") * vfs::page_size};
}

std::vector<std::string> database::verify() const {
  std::vector<std::string> problems;
  sqlite3_db_release_memory(db_->handle());  // Cached pages would hide damage on the disk.
  try {
    for (cursor rows = db_->query("PRAGMA integrity_check(10)"); rows.next();) {
      if (rows.blob(0) != "ok") {
        problems.push_back("index: " + std::string{rows.blob(0)});
      }
    }
    const std::uint64_t wrong_sums = db_->integer(R"(
      WITH sums AS (
        SELECT segment, sum(stored_size), sum(wasted_size), sum((state = 1) * data_size),
          sum((state = 5) * data_size)
        FROM blocks GROUP BY segment)
      SELECT EXISTS (SELECT * FROM sums EXCEPT SELECT * FROM segments)
          OR EXISTS (SELECT * FROM segments EXCEPT SELECT * FROM sums))");
    if (wrong_sums != 0) {
      problems.emplace_back("index: the sums for segments do not match their blocks");
    }
  } catch (const failure& error) {
    problems.emplace_back(error.what());
  }
  return problems;
}

std::vector<change> database::rows_after(const std::optional<change>& last,
                                         std::size_t limit) const {
  std::vector<change> result;
  // Each table has its turn when those before it are finished. `start` sorts before all its rows.
  const auto turn = [&]<typename Row>(Row start) {
    if (!result.empty() || (last && last->index() > change{start}.index())) {
      return;
    }
    const Row* resume = last ? std::get_if<Row>(&*last) : nullptr;
    for (Row& row : scan(resume != nullptr ? *resume : start, limit)) {
      result.emplace_back(std::move(row));
    }
  };
  turn(inode_row{});
  turn(entry_row{});
  turn(xattr_row{});
  turn(extent_row{});
  turn(block_row{});
  return result;
}

}  // namespace pleat::index
