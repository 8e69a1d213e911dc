// The layer between SQLite and the index's files.

#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "database.hpp"
#include "schema.hpp"
#include "sqlite.hpp"
#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

class index_files : public ::testing::Test {
 protected:
  void set(std::uint64_t inode, const std::string& value) {
    db->apply(xattr_row{inode_id{inode}, "user.a", value});
  }
  static std::string value_in(const index::database& index, std::uint64_t inode) {
    return index.xattr(inode_id{inode}, "user.a").value_or("none");
  }
  void reopen() {
    db.reset();
    db.emplace(disk, "index.db", store_uuid{1}, io::open_mode::existing);
  }

  simulated_disk disk;
  std::optional<index::database> db{std::in_place, disk, "index.db", store_uuid{1},
                                    io::open_mode::create_if_missing};
};

TEST_F(index_files, are_read_by_sqlite_itself) {
  set(1, "flushed");
  db->commit({});
  db->files().flush();
  for (const std::uint64_t inode : {2, 3}) {
    set(inode, std::string(9000, 'x'));
    db->commit({});
    db->files().write_out();
  }
  const std::filesystem::path directory = ::testing::TempDir() + std::to_string(::getpid());
  std::filesystem::create_directory(directory);
  for (const auto& [name, contents] : disk.all_contents()) {
    std::ofstream{directory / name} << std::string(contents.begin(), contents.end());
  }
  sqlite3* handle = nullptr;
  sqlite3_open((directory / "index.db").c_str(), &handle);
  std::string said;
  const auto note = [](void* text, int /*count*/, char** values, char** /*names*/) {
    static_cast<std::string*>(text)->append(values[0]).push_back(' ');
    return 0;
  };
  sqlite3_exec(handle,
               "PRAGMA journal_mode; PRAGMA integrity_check; SELECT length(value) FROM xattrs",
               note, &said, nullptr);
  sqlite3_close(handle);
  std::filesystem::remove_all(directory);
  EXPECT_EQ(said, "wal ok 7 9000 9000 ");
}

TEST_F(index_files, hold_only_whole_transactions_wherever_the_log_is_cut) {
  db->commit({});
  db->files().flush();
  for (const char letter : {'a', 'b'}) {
    set(1, std::string(5000, letter));
    set(2, std::string(5000, letter));
    db->commit({});
    db->files().write_out();
  }
  bytes log = disk.contents_of("index.db-wal");
  std::string seen;
  for (; !log.empty(); log.resize(log.size() - std::min<std::size_t>(log.size(), 1013))) {
    disk.overwrite("index.db-wal", log);
    reopen();
    ASSERT_EQ(value_in(*db, 1), value_in(*db, 2));
    if (!seen.ends_with(value_in(*db, 1).front())) {
      seen += value_in(*db, 1).front();
    }
  }
  EXPECT_EQ(seen, "ban");
}

TEST_F(index_files, catch_up_once_a_full_disk_has_room) {
  disk.set_capacity(20'000);
  for (std::uint64_t inode = 1; inode <= 3; ++inode) {
    set(inode, std::string(30'000, 'x'));
    db->commit({});
    EXPECT_EQ(error_of([&] { db->files().flush(); }), ENOSPC);
  }
  disk.set_capacity(1 << 30);
  db->files().write_out();
  reopen();
  EXPECT_TRUE(db->verify().empty());
  EXPECT_EQ(value_in(*db, 1), std::string(30'000, 'x'));
}

TEST_F(index_files, show_a_snapshot_one_commit_while_they_move_on) {
  set(1, "flushed");
  db->commit({});
  db->files().flush();
  set(200, "logged" + std::string(9000, 'x'));
  db->commit({});
  db->files().write_out();
  set(3, "committed");
  db->commit({});
  set(4, "too late");
  const index::database frozen{db->files().snapshot(), {}};
  for (const std::uint64_t inode : {1, 200, 3}) {
    set(inode, std::string(20'000, 'y'));
  }
  db->commit({});
  db->files().flush();
  EXPECT_TRUE(frozen.verify().empty());
  EXPECT_EQ(value_in(frozen, 1) + value_in(frozen, 200).substr(0, 6) + value_in(frozen, 3) +
                value_in(frozen, 4),
            "flushedloggedcommittednone");
}

TEST_F(index_files, survive_pages_that_are_spilled_freed_and_used_again) {
  constexpr std::uint64_t count = 700;  // More than the cache holds.
  for (const char letter : {'a', 'b', 'c'}) {
    for (std::uint64_t inode = 1; inode <= count; ++inode) {
      set(inode, std::string(60'000, letter));
      db->apply(xattr_row{inode_id{inode}, "user.b", std::string(9000, letter)});
      db->apply(drop_xattr{inode_id{inode}, "user.b"});
    }
    EXPECT_GT(db->spilled_bytes(), 0U);
  }
  db->commit({});
  db->files().flush();
  reopen();
  EXPECT_TRUE(db->verify().empty());
  EXPECT_EQ(value_in(*db, count), std::string(60'000, 'c'));
}

TEST(index_commit, that_runs_out_of_memory_can_be_tried_again) {
  struct scarce_pages final : index::page_store {
    bool read(index::page_number number, index::page& out) override {
      return out = pages.at(number), true;
    }
    void write(index::page_number number, const index::page& contents) override {
      if (writes_left-- == 0) {
        throw std::bad_alloc{};
      }
      pages[number] = contents;
    }
    void truncate(index::page_number /*count*/) override {}
    index::page_number page_count() override {
      return static_cast<index::page_number>(pages.size());
    }

    std::map<index::page_number, index::page> pages;
    int writes_left = -1;
  } files;
  index::connection db{files};
  index::create_schema(db, {1});
  db.run_script("BEGIN; INSERT INTO xattrs VALUES (1, 'a', zeroblob(50000))");
  files.writes_left = 3;
  EXPECT_THROW(db.run("COMMIT"), std::bad_alloc);
  db.run("COMMIT");
  EXPECT_EQ(index::connection{files}.integer("SELECT length(value) FROM xattrs"), 50'000U);
}

}  // namespace
}  // namespace pleat::testing
