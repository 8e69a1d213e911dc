// Opening, transactions, and calls that span all the tables.

#include "database.hpp"

#include "schema.hpp"
#include "sqlite.hpp"

namespace pleat::index {

namespace {

std::unique_ptr<buffered_pages> open_files(io::disk& disk, const std::string& name,
                                           io::open_mode mode) {
  try {
    return std::make_unique<buffered_pages>(disk, name, mode);
  } catch (const failure&) {
    throw;
  } catch (const std::system_error& cause) {
    throw failure{cause.code() == std::errc::no_space_on_device ? fault::full : fault::io,
                  std::string{"index: "} + cause.what()};
  }
}

}  // namespace

database::database(io::disk& disk, const std::string& name, const store_uuid& uuid,
                   io::open_mode mode)
    : files_{open_files(disk, name, mode)}, db_{std::make_unique<connection>(*files_)} {
  if (mode == io::open_mode::create_if_missing) {
    create_schema(*db_, uuid);
  } else {
    verify_schema(*db_, uuid);
  }
  configure();
}

database::database(const store_uuid& uuid, temporary_place where)
    : db_{std::make_unique<connection>(where)} {
  create_schema(*db_, uuid);
  configure();
}

database::database(std::unique_ptr<page_store> snapshot, std::stop_token stop)
    : snapshot_{std::move(snapshot)}, db_{std::make_unique<connection>(*snapshot_)} {
  configure();
  db_->obey(std::move(stop));
}

void database::configure() {
  // A commit copies the dirty pages of the cache, so its size bounds how long that takes. Recursive
  // triggers make a replaced block count as dropped.
  db_->run_script(R"(
    PRAGMA cache_size = -32768;
    PRAGMA temp_store = MEMORY;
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

void database::commit(const log_position& position) {
  db_->run("UPDATE volume SET log_record = ?, log_checksum = ?, log_segment = ?, log_offset = ?",
           position.record, position.checksum, position.segment, position.offset);
  db_->run("COMMIT");
  if (files_) {
    files_->commit();
  }
  db_->expect_transaction(false);
  try {
    begin();
  } catch (const failure&) {
    db_->expect_transaction(true);
    throw;
  }
}

std::uint64_t database::spilled_bytes() const {
  return files_ ? files_->uncommitted_bytes() : 0;
}

void database::vacuum_into(std::unique_ptr<io::file> file) {
  database_file copy{std::move(file)};
  db_->run("COMMIT");
  db_->expect_transaction(false);
  db_->copy_to(copy);
  copy.sync();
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
  return {db_->integer("PRAGMA page_count") * page_size,
          db_->integer("PRAGMA freelist_count") * page_size};
}

std::uint64_t database::steps() const {
  return db_->steps();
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
