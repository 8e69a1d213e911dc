#include <gtest/gtest.h>
#include <sys/mman.h>

#include <future>
#include <latch>

#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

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

TEST(reclaimable_bytes, are_given_back_exactly_or_not_at_all) {
  const auto page = static_cast<std::size_t>(::sysconf(_SC_PAGESIZE));
  bytes data = samples::random(5 * page + 9);
  std::fill_n(&data[page], 2 * page - 1,
              0);  // One page of zeros, and one with a single other byte.
  data[3 * page - 1] = 1;
  for (std::size_t lost = 0; lost < 6; ++lost) {
    const fs::reclaimable_bytes kept{data};
    // As the kernel does under pressure.
    ::madvise(const_cast<std::uint8_t*>(&kept.memory()[lost * page]), page, MADV_DONTNEED);
    for (std::size_t offset = 0; offset + 700 <= data.size(); offset += 7) {
      bytes out(700);
      const bool is_touched = offset < (lost + 1) * page && offset + out.size() > lost * page;
      ASSERT_EQ(kept.read(offset, out), !is_touched || lost == 1);
      ASSERT_TRUE((is_touched && lost != 1) || std::equal(out.begin(), out.end(), &data[offset]));
    }
  }
}

TEST(block_cache, with_spare_memory_decodes_a_block_once_however_small_it_is) {
  constexpr std::size_t large_block = 256 << 10;
  const bytes data = samples::text(12 * large_block);
  test_store store;
  store.options.coding = {codec::lz, level::fast};
  store.options.geometry = {.settled_block_size = large_block};
  store.options.cache_bytes = large_block;
  const inode_id id = store.put("file", data);
  store->compact();
  for (const bool borrows : {false, true}) {
    store.options.borrows_memory = borrows;
    store.reopen();
    std::mt19937_64 random{1};
    for (int i = 0; i < 200; ++i) {
      bytes out(100);
      const std::size_t offset = random() % (data.size() - out.size());
      store->data().read(id, offset, out);
      ASSERT_TRUE(std::equal(out.begin(), out.end(), &data[offset]));
    }
    EXPECT_EQ(store->blocks_decoded() <= 12, borrows);
  }
}

TEST(block_cache, serves_a_reader_while_the_catalog_is_locked) {
  test_store store;
  const inode_id id = store.put("file", samples::text(block_size));
  store->compact();
  bytes out(100);
  store->data().read(id, 0, out);
  std::future<std::size_t> count;
  {
    const auto locked = store->storage().metadata().read();
    count = std::async(std::launch::async, [&] { return store->data().read(id, 5000, out); });
    EXPECT_EQ(count.wait_for(std::chrono::seconds{10}), std::future_status::ready);
  }
  EXPECT_EQ(count.get(), out.size());
}

}  // namespace
}  // namespace pleat::testing
