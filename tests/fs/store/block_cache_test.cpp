#include <gtest/gtest.h>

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

}  // namespace
}  // namespace pleat::testing
