#include "database.hpp"

#include <gmock/gmock.h>

#include "inode_packing.hpp"
#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

constexpr store_uuid uuid{1, 2, 3};
constexpr inode_id file{7};

class database : public ::testing::Test {
 protected:
  void reopen() {
    db->files().write_out();
    db.reset();
    db.emplace(disk, "index.db", uuid, io::open_mode::existing);
  }

  std::vector<change> all_rows(std::size_t at_once) {
    std::vector<change> all;
    for (auto rows = db->rows_after({}, at_once); !rows.empty();
         rows = db->rows_after(all.back(), at_once)) {
      all.insert(all.end(), rows.begin(), rows.end());
    }
    return all;
  }

  void commit_and_flush() {
    db->commit({});
    db->files().flush();
  }

  /// Damages the last place where a file holds `text`.
  void flip_in(const std::string& name, std::string_view text) {
    bytes contents = disk.contents_of(name);
    contents.at(std::string(contents.begin(), contents.end()).rfind(text)) ^= 1;
    disk.overwrite(name, contents);
  }

  simulated_disk disk;
  std::optional<index::database> db{std::in_place, disk, "index.db", uuid,
                                    io::open_mode::create_if_missing};
};

TEST(inode_packing, keeps_extreme_values) {
  const inode_row row{.id = file,
                      .mode = UINT32_MAX,
                      .uid = UINT32_MAX,
                      .gid = 0,
                      .links = 0,
                      .size = max_file_size,
                      .allocated = 1,
                      .device = UINT64_MAX,
                      .parent = inode_id{INT64_MAX},
                      .slot = entry_slot{3},
                      .atime = {INT64_MIN, 999'999'999},
                      .mtime = {INT64_MAX, 0},
                      .ctime = {-1, 1},
                      .target = {"a\0\xff", 3}};
  EXPECT_EQ(index::unpack_inode(file, index::pack_inode(row)), row);
  EXPECT_THROW(static_cast<void>(index::unpack_inode(file, "\x01")), index::failure);
}

TEST_F(database, lists_every_row_once_in_batches_of_any_size) {
  const std::vector<change> rows{
      inode_row{.id = root_inode, .links = 2},
      inode_row{.id = file, .links = 1},
      entry_row{root_inode, entry_slot{7}, "'; DROP TABLE entries; --\xff", file},
      entry_row{root_inode, entry_slot{8}, "123", file},
      xattr_row{file, "user.a", ""},
      xattr_row{file, "user.b", {"\0", 1}},
      extent_row{file, 0, 10, block_id{1}, 0, UINT32_MAX},
      extent_row{file, max_file_size - 5, 5, block_id{1}, 10},
      block_row{.id = block_id{1}, .segment = segment_id{1}, .stored_size = 9, .data_size = 15}};
  for (const change& row : rows) {
    db->apply(row);
    db->apply(row);
  }
  db->commit({record_id{4}, UINT64_MAX, segment_id{1}, 99});
  reopen();
  EXPECT_EQ(all_rows(1), rows);
  EXPECT_EQ(all_rows(100), rows);
  EXPECT_EQ(db->position(), (log_position{record_id{4}, UINT64_MAX, segment_id{1}, 99}));
  EXPECT_EQ(db->entry(root_inode, "123")->slot, entry_slot{8});
  EXPECT_FALSE(db->entry(root_inode, "0123"));
}

TEST_F(database, tells_apart_names_whose_hashes_collide) {
  constexpr std::uint64_t count = 20'000;  // About a dozen pairs collide in 24 bits.
  for (std::uint64_t i = 3; i < count; ++i) {
    db->apply(entry_row{root_inode, entry_slot{i}, std::to_string(i), inode_id{i}});
  }
  for (std::uint64_t i = 3; i < count; ++i) {
    ASSERT_EQ(db->entry(root_inode, std::to_string(i))->inode, inode_id{i});
  }
}

TEST_F(database, finds_the_extents_that_touch_a_range) {
  const extent_row first{file, 10, 10, block_id{1}};
  const extent_row second{file, 30, 10, block_id{2}};
  db->apply(first);
  db->apply(second);
  using found = std::vector<extent_row>;
  EXPECT_EQ(db->extents(file, 0, 10), found{});
  EXPECT_EQ(db->extents(file, 19, 31), (found{first, second}));
  EXPECT_EQ(db->extents(file, 20, 30), found{});
  EXPECT_EQ(db->extents(file, 35, 35), found{});
  EXPECT_EQ(db->extents(file, 39, max_file_size), found{second});
}

TEST_F(database, sums_blocks_by_segment_as_they_change) {
  block_row row{.id = block_id{1}, .segment = segment_id{1}, .stored_size = 100, .data_size = 400};
  db->apply(row);
  EXPECT_EQ(db->segments().at(0).fresh_bytes, 400U);
  row.segment = segment_id{2};
  row.state = block_state::settled;
  row.live_size = 100;
  db->apply(row);
  ASSERT_EQ(db->segments().size(), 1U);
  EXPECT_EQ(db->segments()[0].id, segment_id{2});
  EXPECT_EQ(db->segments()[0].wasted_bytes, 75U);
  EXPECT_EQ(db->worn_blocks(26, 9).size(), 1U);
  EXPECT_EQ(db->worn_blocks(25, 9).size(), 0U);
  EXPECT_TRUE(db->verify().empty());
  db->apply(drop_block{row.id});
  EXPECT_TRUE(db->segments().empty());
}

TEST_F(database, writes_nothing_by_itself) {
  db->commit({record_id{1}});
  const std::uint64_t before = disk.change_count();
  for (std::uint64_t i = 1; i < 1000; ++i) {
    db->apply(xattr_row{inode_id{i}, "user.a", std::string(60'000, 'x')});  // Twice its cache.
  }
  db->commit({record_id{2}});
  EXPECT_EQ(disk.change_count(), before);
}

TEST_F(database, notices_a_flipped_bit_in_a_value) {
  db->apply(xattr_row{file, "user.a", "a value to find"});
  // Opening reads the table's last page, and would notice already.
  for (int i = 0; i < 20; ++i) {
    db->apply(xattr_row{successor(file), "user." + std::to_string(i), std::string(500, 'x')});
  }
  commit_and_flush();
  flip_in("index.db", "a value to find");
  reopen();
  EXPECT_THROW(static_cast<void>(db->xattr(file, "user.a")), index::failure);
  EXPECT_FALSE(db->verify().empty());
}

TEST_F(database, verifies_the_disk_and_not_its_cache) {
  db->apply(xattr_row{file, "user.a", "a value to find"});
  commit_and_flush();
  ASSERT_TRUE(db->verify().empty());
  flip_in("index.db", "a value to find");
  EXPECT_FALSE(db->verify().empty());
}

TEST_F(database, notices_a_flipped_bit_far_into_a_long_value) {
  db->apply(inode_row{.id = file, .links = 1, .target = std::string(9000, 'x') + "the end"});
  commit_and_flush();
  flip_in("index.db", "the end");
  reopen();
  EXPECT_THROW(static_cast<void>(db->inode(file)), index::failure);
}

TEST_F(database, does_not_take_a_page_that_was_cut_off_for_zeros) {
  constexpr std::size_t page_size = 4096;
  db->apply(inode_row{.id = file, .links = 1, .target = std::string(9000, 'x')});
  commit_and_flush();
  db->commit({record_id{1}});
  db->files().write_out();  // With a write-ahead log, its size comes from there.
  bytes contents = disk.contents_of("index.db");
  contents.resize(contents.size() - page_size);
  disk.overwrite("index.db", contents);
  reopen();
  EXPECT_THROW(static_cast<void>(db->inode(file)), index::failure);
}

TEST_F(database, does_not_copy_a_damaged_page_out_of_its_write_ahead_log) {
  for (const bool is_inherited : {false, true}) {
    db->apply(xattr_row{file, "user.a", is_inherited ? "a value to find" : "a value to find too"});
    db->commit({});
    db->files().write_out();
    if (is_inherited) {
      reopen();
    }
    const bytes sound = disk.contents_of("index.db-wal");
    flip_in("index.db-wal", "a value to find");
    EXPECT_THROW(db->files().flush(), index::failure);
    disk.overwrite("index.db-wal", sound);
    reopen();
  }
}

TEST_F(database, says_why_it_cannot_be_opened) {
  EXPECT_THAT([&] { index::database(disk, "absent.db", uuid, io::open_mode::existing); },
              ::testing::ThrowsMessage<index::failure>(::testing::HasSubstr("No such file")));
}

TEST_F(database, refuses_the_index_of_another_store) {
  commit_and_flush();
  db.reset();
  EXPECT_THROW(index::database(disk, "index.db", store_uuid{9}, io::open_mode::existing),
               index::failure);
}

}  // namespace
}  // namespace pleat::testing
