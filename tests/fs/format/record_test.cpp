#include <gtest/gtest.h>

#include "format/change_coding.hpp"
#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

std::vector<change> one_of_each() {
  const inode_id id{INT64_MAX};
  return {
      inode_row{id,
                0120777,
                UINT32_MAX,
                5,
                1,
                3,
                0,
                9,
                root_inode,
                entry_slot{4},
                {INT64_MIN, 1},
                {INT64_MAX, 999'999'999},
                {0, 0},
                "a\xff"},
      entry_row{root_inode, entry_slot{4}, "name", id},
      xattr_row{id, "user.x", {"\0\1", 2}},
      extent_row{id, max_file_size - 1, 1, block_id{9}, 7, UINT32_MAX},
      block_row{block_id{9}, segment_id{2}, 48, 100, 200, 0, block_state::patches, 1, 2, 3, 1027},
      block_row{block_id{3}, segment_id{2}, 148, 100, 200, std::nullopt},
      drop_inode{id},
      drop_entry{root_inode, entry_slot{4}},
      drop_xattr{id, "user.x"},
      drop_extents{id, 0, max_file_size},
      drop_block{block_id{9}},
      inode_row{root_inode},
      state_row{}};
}

TEST(record, keeps_every_kind_of_change) {
  const bytes record = fs::encode_record(record_id{5}, 77, one_of_each(), level::fast);
  EXPECT_EQ(fs::verify_record(record_id{5}, record).value().previous_checksum, 77U);
  EXPECT_EQ(fs::decode_record(record_id{5}, record), one_of_each());
  EXPECT_FALSE(fs::verify_record(record_id{6}, record));
}

TEST(record, is_refused_after_any_truncation_or_flipped_bit) {
  bytes record = fs::encode_record(record_id{1}, 0, one_of_each(), level::fast);
  for (std::size_t i = 0; i < record.size(); ++i) {
    EXPECT_FALSE(fs::verify_record(record_id{1}, byte_view{record}.first(i))) << i;
    record[i] ^= 0x10;
    EXPECT_FALSE(fs::verify_record(record_id{1}, record)) << i;
    record[i] ^= 0x10;
  }
}

TEST(record, loses_only_the_damaged_part_to_salvage) {
  std::vector<change> changes;
  for (std::uint64_t i = 1; i <= 30'000; ++i) {
    changes.emplace_back(drop_block{block_id{i * i}});
  }
  bytes record = fs::encode_record(record_id{1}, 0, changes, level::fast);
  record[record.size() / 2] ^= 1;
  const auto saved = fs::salvage_record(record_id{1}, record);
  EXPECT_GT(saved.size(), 20'000U);
  EXPECT_LT(saved.size(), changes.size());
  EXPECT_EQ(saved.back(), changes.back());
}

TEST(change_coding, takes_any_bytes_without_harm) {
  const std::string encoded = fs::encode_changes(one_of_each());
  std::mt19937_64 random{1};
  int refused = 0;
  for (int run = 0; run < 3000; ++run) {
    std::string damaged = encoded;
    damaged[random() % damaged.size()] = static_cast<char>(random());
    damaged.resize(damaged.size() - (run % 4 == 0 ? random() % damaged.size() : 0));
    std::vector<change> changes;
    refused += error_of([&] { changes = fs::decode_changes(damaged); }) == EIO ? 1 : 0;
    ASSERT_LE(changes.size(), damaged.size());
  }
  EXPECT_GT(refused, 1000);
}

}  // namespace
}  // namespace pleat::testing
