// What only some versions of SQLite ask of the connection and its VFS.

#include "sqlite.hpp"

#include <gtest/gtest.h>

#include "pages/buffered_pages.hpp"
#include "schema.hpp"
#include "support/simulated_disk.hpp"

namespace pleat::testing {
namespace {

class connection : public ::testing::Test {
 protected:
  connection() {
    index::create_schema(db, {1});
    files.commit();
    files.flush();
  }

  simulated_disk disk;
  index::buffered_pages files{disk, "index.db", io::open_mode::create_if_missing};
  index::connection db{files};
};

TEST_F(connection, verifies_the_whole_page_to_read_a_part_of_it) {
  constexpr int offset = 2 * index::page_size + 2;
  sqlite3_file* pages = nullptr;
  ASSERT_EQ(sqlite3_file_control(db.handle(), "main", SQLITE_FCNTL_FILE_POINTER, &pages),
            SQLITE_OK);
  bytes contents = disk.contents_of("index.db");
  std::array<std::uint8_t, 10> part{};
  ASSERT_EQ(pages->pMethods->xRead(pages, part.data(), part.size(), offset), SQLITE_OK);
  EXPECT_TRUE(std::equal(part.begin(), part.end(), contents.begin() + offset));
  contents.at(offset) ^= 1;
  disk.overwrite("index.db", contents);
  EXPECT_EQ(pages->pMethods->xRead(pages, part.data(), part.size(), offset), SQLITE_CORRUPT);
}

TEST_F(connection, prepares_a_statement_once_whatever_is_bound) {
  for (int value = 1; value <= 3; ++value) {
    db.run("SELECT * FROM inodes WHERE id > 0 LIMIT ?", value);
    db.run("SELECT * FROM blocks WHERE state != ?", value);
  }
  int statements = 0;
  for (sqlite3_stmt* each = sqlite3_next_stmt(db.handle(), nullptr); each != nullptr;
       each = sqlite3_next_stmt(db.handle(), each)) {
    EXPECT_EQ(sqlite3_stmt_status(each, SQLITE_STMTSTATUS_REPREPARE, 0), 0) << sqlite3_sql(each);
    ++statements;
  }
  EXPECT_GE(statements, 2);
}

}  // namespace
}  // namespace pleat::testing
