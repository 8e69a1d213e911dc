// Small blocks for data that is used at random, and large ones for the rest.

#include <gtest/gtest.h>

#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

constexpr std::size_t region_size = 16 * block_size;
constexpr std::size_t small_read = 128;  // To a test's window as 4 KiB is to a real one.
constexpr int day = 24 * 3600;

class random_access : public ::testing::Test {
 protected:
  random_access() { store->compact(); }

  void read(std::size_t offset, std::size_t size = small_read) {
    bytes out(size);
    ASSERT_EQ(store->data().read(file, offset, out), size);
    ASSERT_TRUE(std::equal(out.begin(), out.end(), &data[offset]));
  }

  /// Reads in the first region alone.
  void read_at_random(int seconds) {
    for (int second = 0; second < seconds; ++second, ++store.seconds_passed) {
      for (int i = 0; i < 5; ++i) {
        read(random() % (region_size / small_read) * small_read);
      }
    }
    store->settle();
  }

  void mark(std::string_view path, std::string_view value) {
    store->inodes().set_xattr(store.id_of(path), "user.pleat.access", value);
  }

  std::uint64_t small_bytes(std::string_view path = "file") {
    return store->stats(store.id_of(path)).random_access_bytes;
  }

  std::uint32_t largest_block_of(std::string_view path) {
    const inode_id id = store.id_of(path);
    const auto view = store->storage().metadata().read();
    std::uint32_t largest = 0;
    for (const extent_row& extent : view.index().extents(id, 0, max_file_size)) {
      largest = std::max(largest, view.index().block(extent.block)->data_size);
    }
    return largest;
  }

  std::mt19937_64 random{1};
  test_store store;
  bytes data = samples::text(2 * region_size);
  const inode_id file = store.put("file", data);
};

TEST_F(random_access, is_inherited_from_a_mark_which_a_nearer_one_undoes) {
  store.make_directory("marked");
  mark("marked", "random");
  store.put("marked/a", samples::text(3 * block_size, 2));
  store.put("marked/b", samples::text(3 * block_size, 3));
  mark("marked/b", "auto");
  store->settle();
  EXPECT_EQ(largest_block_of("marked/a"), block_size / 16);
  EXPECT_EQ(store->stats(store.id_of("marked/a")).codecs.begin()->first, "lz");
  EXPECT_EQ(largest_block_of("marked/b"), block_size);
  store.seconds_passed += 3 * day;
  store->settle();
  store->compact(level::max);
  EXPECT_EQ(small_bytes("marked"), 3 * block_size);
  EXPECT_EQ(store.get("marked/a"), samples::text(3 * block_size, 2));
  EXPECT_EQ(error_of([&] { mark("marked", "randon"); }), EINVAL);
}

TEST_F(random_access, follows_a_later_mark_at_the_next_compact_even_in_a_clone) {
  const std::uint64_t size = store->stats(file).stored_bytes;
  store->data().clone(file, 0, store.put("clone", {}), 0, data.size());
  mark("clone", "random");
  store->compact();
  EXPECT_EQ(largest_block_of("clone"), block_size / 16);
  EXPECT_EQ(store.get("file"), data);
  store.unlink("clone");
  store->compact();
  EXPECT_EQ(store->stats(file).stored_bytes, size);
}

TEST_F(random_access, is_noticed_where_it_lasts_and_undone_once_it_has_long_been_cold) {
  const std::uint64_t size = store->stats(file).stored_bytes;
  read_at_random(20);
  EXPECT_EQ(small_bytes(), 0U);
  read_at_random(20);
  EXPECT_EQ(small_bytes(), region_size);
  store->compact();
  EXPECT_EQ(small_bytes(), region_size);
  for (int half_days = 0; half_days < 5; ++half_days) {
    store.seconds_passed += day / 2;
    read_at_random(2);
    EXPECT_EQ(small_bytes(), region_size);
  }
  store.seconds_passed += day + 1;
  store->settle();
  EXPECT_EQ(small_bytes(), 0U);
  EXPECT_EQ(store->stats(file).stored_bytes, size);
  EXPECT_EQ(store.get("file"), data);
}

TEST_F(random_access, outlasts_a_remount_and_writes_but_not_a_compact_while_unused) {
  read_at_random(40);
  store.reopen();
  const bytes patch = samples::text(block_size, 5);
  store->data().write(file, 100, patch);
  std::ranges::copy(patch, &data[100]);
  store->settle();
  EXPECT_EQ(small_bytes(), region_size);
  store->compact();
  EXPECT_EQ(largest_block_of("file"), block_size);
  EXPECT_EQ(small_bytes(), 0U);
  EXPECT_EQ(store.get("file"), data);
}

TEST_F(random_access, is_not_seen_in_any_way_of_reading_a_file_through) {
  constexpr std::size_t step = 1024;
  const std::size_t half = region_size / 2;
  const std::vector<std::function<void(std::size_t)>> ways{
      [&](std::size_t at) { read(at, step); },
      [&](std::size_t at) { read(at); },  // The kernel has the rest.
      [&](std::size_t at) { read(region_size - step - at, step); },
      [&](std::size_t at) { read(at, step), read(half + at, step); },  // Two readers.
  };
  const std::uint64_t written = store->storage().segments().appended_bytes();
  for (const auto& way : ways) {
    for (std::size_t at = 0; at < half; at += step, ++store.seconds_passed) {
      way(at);
    }
    store.seconds_passed += day;
    store->settle();
  }
  EXPECT_EQ(store->storage().segments().appended_bytes(), written);
}

TEST_F(random_access, by_writes_gives_small_blocks_while_it_lasts) {
  for (int round = 0; round < 4; ++round, store.seconds_passed += 30) {
    for (int i = 0; i < 30; ++i) {
      store->data().write(file, random() % block_size, samples::text(small_read, random()));
    }
    store->settle();
  }
  EXPECT_GT(small_bytes(), 0U);
  store.seconds_passed += 600;
  store->settle();
  EXPECT_EQ(small_bytes(), 0U);
}

}  // namespace
}  // namespace pleat::testing
