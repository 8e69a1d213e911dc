#include <gtest/gtest.h>

#include <latch>

#include "store/change_coding.hpp"
#include "store/keep.hpp"
#include "store/overlay_disk.hpp"
#include "store/printable.hpp"
#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

using fs::frame_kind;
using fs::segment_kind;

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

TEST(segments, are_scanned_past_damage_but_not_into_a_stored_copy_of_themselves) {
  simulated_disk disk;
  fs::segment_set segments{disk, {1}, 1 << 20};
  segments.append(segment_kind::log, frame_kind::record, 1, samples::random(100));
  const auto copy =
      segments.append(segment_kind::log, frame_kind::block, 2, disk.contents_of("00000001.log"));
  segments.append(segment_kind::log, frame_kind::block, 3, samples::random(400'000));
  segments.append(segment_kind::log, frame_kind::record, 4, samples::random(10));
  bytes contents = disk.contents_of("00000001.log");
  contents[copy.where.offset] ^= 1;
  contents[copy.where.end() + 5] ^= 1;
  disk.overwrite("00000001.log", contents);
  std::vector<std::uint64_t> found;
  segments.scan(segment_id{1}, 0, [&](const fs::frame& each) { found.push_back(each.id); });
  EXPECT_EQ(found, (std::vector<std::uint64_t>{1, 4}));
}

TEST(segments, stay_while_pinned_and_when_they_are_another_stores) {
  simulated_disk disk;
  fs::segment_set segments{disk, {1}, 1};
  auto placed = segments.append(segment_kind::data, frame_kind::block, 1, samples::random(9));
  EXPECT_FALSE(segments.remove(segment_id{1}));
  fs::segment_set other{disk, {2}, 1};
  other.remove(segment_id{1});
  EXPECT_TRUE(disk.exists("00000001.data"));
  placed.pin.reset();
  EXPECT_TRUE(segments.remove(segment_id{1}));
  EXPECT_FALSE(disk.exists("00000001.data"));
}

using wanted = fs::block_cache::wanted;
TEST(segments, judge_an_archives_frame_headers_and_take_a_bad_sector_for_damage) {
  simulated_disk disk;
  bytes archive = fs::make_archive_header();
  const std::uint64_t offset = archive.size();
  std::ranges::copy(fs::make_frame(fs::archive_place(offset), frame_kind::block, 1, bytes(9)),
                    std::back_inserter(archive));
  disk.overwrite("00000001.data", archive);
  fs::segment_set segments{disk, fs::archive_uuid, 1};
  const auto is_intact = [&](std::uint64_t at) {
    return segments.headers_are_intact(fs::archive_segment, at, fs::read_errors::as_zeros);
  };
  EXPECT_TRUE(is_intact(offset));
  EXPECT_FALSE(is_intact(offset + 1));
  disk.set_fault([](auto /*operation*/, const std::string& /*name*/) { return EIO; });
  EXPECT_FALSE(is_intact(offset));
}

using wanted = fs::block_cache::wanted;

TEST(block_cache, keeps_the_most_recently_used_within_its_size) {
  fs::block_cache cache{25'000};
  const auto get = [&](std::uint64_t id) {
    return cache.get(block_id{id}, 0, wanted::now, [] { return bytes(10'000); });
  };
  get(1);
  get(2);
  get(1);
  get(3);
  EXPECT_TRUE(cache.find(block_id{1}));
  EXPECT_FALSE(cache.find(block_id{2}));
  EXPECT_TRUE(cache.find(block_id{3}));
}

TEST(block_cache, lets_go_of_what_was_read_in_full_unless_it_is_wanted_again) {
  fs::block_cache cache{1 << 20};
  const auto read = [&](std::uint64_t id, std::size_t size) {
    static_cast<void>(cache.get(block_id{id}, 0, wanted::now, [] { return bytes(1000); }));
    cache.note_read(block_id{id}, size);
  };
  read(1, 999);
  for (const std::uint64_t id : {2, 3, 2, 4, 5}) {
    read(id, 1000);
  }
  for (const std::uint64_t id : {1, 2, 3, 4, 5}) {
    EXPECT_EQ(cache.knows(block_id{id}), id != 3 && id != 4) << id;
  }
}

TEST(block_cache, makes_room_for_a_large_decode_and_holds_back_another_that_can_wait) {
  constexpr std::uint32_t large = 32 << 20;
  fs::block_cache cache{45'000};
  const auto get = [&](std::uint64_t id, std::uint32_t data_size, wanted when) {
    static_cast<void>(cache.get(block_id{id}, data_size, when, [] { return bytes(10'000); }));
  };
  for (const std::uint64_t id : {1, 2, 3, 4}) {
    get(id, 10'000, wanted::now);
  }
  std::jthread prefetcher;
  static_cast<void>(cache.get(block_id{5}, large, wanted::later, [&] {
    for (const std::uint64_t id : {1, 2, 3, 4}) {
      EXPECT_EQ(cache.knows(block_id{id}), id > 2) << id;
    }
    prefetcher = std::jthread{get, 6, large, wanted::later};
    get(7, large, wanted::now);
    std::this_thread::sleep_for(std::chrono::milliseconds{20});
    EXPECT_FALSE(cache.knows(block_id{6}));
    return bytes(10'000);
  }));
  prefetcher.join();
  EXPECT_TRUE(cache.find(block_id{6}));
}

TEST(block_cache, decodes_once_for_all_readers_and_lets_other_blocks_pass) {
  fs::block_cache cache{1 << 20};
  std::atomic<int> loads = 0;
  std::latch may_finish{1};
  std::vector<std::jthread> readers;
  readers.reserve(4);
  for (int i = 0; i < 4; ++i) {
    readers.emplace_back([&] {
      const auto data = cache.get(block_id{1}, 0, wanted::now, [&] {
        ++loads;
        may_finish.wait();
        return bytes{42};
      });
      EXPECT_EQ(*data, bytes{42});
    });
  }
  while (loads == 0) {
    std::this_thread::yield();
  }
  EXPECT_EQ(*cache.get(block_id{2}, 0, wanted::now, [] { return bytes{7}; }), bytes{7});
  may_finish.count_down();
  readers.clear();
  EXPECT_EQ(loads, 1);
}

TEST(overlay_disk, behaves_as_a_file_and_leaves_its_base_alone) {
  const auto base = std::make_shared<simulated_disk>();
  const bytes original = samples::random(20'000);
  base->overwrite("file", original);
  fs::overlay_disk overlay{base};
  const auto file = overlay.open("file", io::open_mode::existing);
  bytes expected = original;
  std::mt19937_64 random{1};
  for (int step = 0; step < 200; ++step) {
    const std::size_t offset = random() % 25'000;
    if (step % 8 == 7) {
      file->truncate(offset);
      expected.resize(offset);
    } else {
      const bytes data = samples::random(1 + random() % 6000, step);
      file->write(offset, data);
      expected.resize(std::max(expected.size(), offset + data.size()));
      std::ranges::copy(data, &expected[offset]);
    }
    bytes found(40'000);
    found.resize(file->read(0, found));
    ASSERT_EQ(found, expected) << step;
  }
  overlay.remove("file");
  EXPECT_EQ(base->contents_of("file"), original);
}

TEST(keep_original, without_hard_links_copies_past_bad_sectors_or_leaves_nothing) {
  simulated_disk disk;
  disk.overwrite("file", samples::random(10'000));
  disk.set_fault([](simulated_disk::operation what, const std::string& name) {
    return name != "file" ? 0 : what == simulated_disk::operation::change_name ? EPERM : EIO;
  });
  EXPECT_EQ(disk.contents_of(fs::keep_original(disk, "file")), bytes(10'000));
  disk.set_capacity(disk.used_bytes() + 5000);
  EXPECT_EQ(error_of([&] { fs::keep_original(disk, "file"); }), ENOSPC);
  EXPECT_EQ(disk.list().size(), 2U);
}

TEST(printable, escapes_all_that_a_terminal_or_json_would_mistake) {
  EXPECT_EQ(fs::printable("caf\xc3\xa9 \xf0\x9f\x8e\xb5"), "caf\xc3\xa9 \xf0\x9f\x8e\xb5");
  EXPECT_EQ(fs::printable("caf\xe9"), R"(caf\xe9)");
  EXPECT_EQ(fs::printable("a\n\x1b[2J\\"), R"(a\x0a\x1b[2J\\)");
  EXPECT_EQ(fs::printable("\xc2\x9b\xc0\xaf\xed\xa0\x80"), R"(\xc2\x9b\xc0\xaf\xed\xa0\x80)");
  EXPECT_EQ(fs::printable(std::string{'\xe2', '\x80', '\xae'}), R"(\xe2\x80\xae)");
}

}  // namespace
}  // namespace pleat::testing
