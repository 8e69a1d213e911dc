// Threads that use a volume while its background settles, reclaims and checkpoints all the time.

#include <fmt/core.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

using namespace std::chrono_literals;

constexpr int thread_count = 4;

class concurrency : public ::testing::Test {
 protected:
  concurrency() {
    store.options.threads = 2;
    store.options.background = true;
    store.options.settle_after = 0ms;
    store.options.commit_interval = 2ms;
    store.options.cache_bytes = 32 << 20;
    store.open();
  }

  static void in_threads(const std::function<void(int)>& work) {
    std::vector<std::jthread> threads;
    threads.reserve(thread_count);
    for (int i = 0; i < thread_count; ++i) {
      threads.emplace_back([&work, i] { EXPECT_NO_THROW(work(i)); });
    }
  }

  /// Changes a file at random, and keeps `expected` the same.
  void change_file(inode_id id, bytes& expected, std::mt19937_64& random) {
    const std::size_t offset = random() % (3 * block_size);
    const std::size_t length = 1 + random() % (random() % 4 == 0 ? block_size : 2000);
    const std::uint64_t roll = random() % 10;
    if (roll == 0) {
      store->inodes().set(id, {.size = offset});
      expected.resize(offset);
      return;
    }
    expected.resize(std::max(expected.size(), offset + length));
    if (roll == 1) {
      store->data().punch(id, offset, length, fs::size_rule::extend);
      std::fill_n(&expected[offset], length, 0);
    } else if (roll < 4) {
      const std::size_t from = random() % (shared.size() - length);
      store->data().clone(shared_id, from, id, offset, length);
      std::copy_n(&shared[from], length, &expected[offset]);
    } else {
      const bytes data = (roll < 8 ? samples::text : samples::random)(length, random() % 4);
      store->data().write(id, offset, data);
      std::ranges::copy(data, &expected[offset]);
    }
  }

  test_store store;
  const bytes shared = samples::text(4 * block_size);
  inode_id shared_id{};
};

TEST_F(concurrency, files_keep_their_bytes_while_the_settler_races_them) {
  shared_id = store.put("shared", shared);
  std::array<bytes, thread_count> expected;
  std::jthread maintainer{[&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      store->compact({}, stop);
      EXPECT_EQ(
          complaints_in(fs::check_open_store(store.files().storage(), stop, [](auto, auto) {})),
          "");
      std::this_thread::sleep_for(20ms);
    }
  }};
  in_threads([&](int thread) {
    std::mt19937_64 random{static_cast<std::uint64_t>(thread)};
    const std::string path = fmt::format("file{}", thread);
    const inode_id id = store.put(path, {});
    for (int step = 0; step < 400; ++step) {
      change_file(id, expected.at(thread), random);
      ASSERT_TRUE(store.get(path) == expected.at(thread)) << "step " << step;
      if (step % 8 == 0) {
        store->sync();
        std::this_thread::sleep_for(3ms);
      }
    }
    EXPECT_TRUE(store.get("shared") == shared);
  });
  maintainer = {};
  store.close();
  EXPECT_EQ(complaints_in(store.check()), "");
  for (int thread = 0; thread < thread_count; ++thread) {
    EXPECT_TRUE(store.get(fmt::format("file{}", thread)) == expected.at(thread));
  }
  EXPECT_EQ(store.log_lines(), std::vector<std::string>{});
}

TEST_F(concurrency, a_checkpoint_taken_during_changes_rebuilds_the_same_index) {
  store.make_directory("old");
  for (int i = 0; i < 6000; ++i) {  // Several records' worth.
    store.put(fmt::format("old/{}", i), bytes{1, 2, 3});
  }
  std::jthread maintainer{[&] { store->compact(); }};
  in_threads([&](int thread) {
    for (int i = thread; i < 6000; i += 3 * thread_count) {
      store.rename(fmt::format("old/{}", i), fmt::format("new{}", i));
      store.unlink(fmt::format("old/{}", i + thread_count));
      store.put(fmt::format("made{}", i), bytes{4});
    }
  });
  maintainer = {};
  store.close();
  EXPECT_EQ(complaints_in(store.check()), "");  // It replays from the checkpoint, and compares.
}

TEST_F(concurrency, each_sync_that_returned_survives_a_power_cut) {
  std::mt19937_64 random{1};
  for (int cut = 0; cut < 12; ++cut) {
    std::array<std::atomic<int>, thread_count> synced{};
    const auto path_of = [&](int thread, int i) { return fmt::format("{}-{}-{}", cut, thread, i); };
    const auto data_of = [](int thread, int i) { return samples::text(900 * (i % 25), thread); };
    store.disk->stop_after(20 + random() % 200);
    in_threads([&](int thread) {
      error_of([&] {
        for (std::atomic<int>& count = synced.at(thread);; ++count) {
          store.put(path_of(thread, count), data_of(thread, count));
          store->sync();
        }
      });
    });
    store.abandon();
    store.disk->resume_after_power_cut(random);
    store.open();
    for (int thread = 0; thread < thread_count; ++thread) {
      for (int i = 0; i < synced.at(thread); ++i) {
        ASSERT_TRUE(store.get(path_of(thread, i)) == data_of(thread, i)) << path_of(thread, i);
      }
    }
  }
  store.close();
  EXPECT_EQ(complaints_in(store.check()), "");
}

TEST_F(concurrency, settling_ends_although_requests_never_let_up) {
  const std::jthread user{[&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      store->note_request();
      std::this_thread::sleep_for(100us);
    }
  }};
  store.put("file", shared);
  while (store->stats().unsettled_bytes > 0) {
    std::this_thread::sleep_for(20ms);
  }
  EXPECT_EQ(store->stats().codecs.at("bwt").logical_bytes, shared.size());
  EXPECT_TRUE(store.get("file") == shared);
}

TEST_F(concurrency, new_data_settles_while_the_settler_waits_for_old_data_to_cool) {
  for (int round = 0; round < 3; ++round) {
    store.put(std::to_string(round), samples::text(1000, round));
    for (int looks = 0; store->stats().unsettled_bytes > 0; ++looks) {
      ASSERT_LT(looks, 1000) << "round " << round;
      std::this_thread::sleep_for(20ms);
    }
    std::this_thread::sleep_for(100ms);  // The settler goes back to sleep.
  }
}

TEST_F(concurrency, the_background_settles_unasked_and_then_leaves_the_disk_alone) {
  store.put("file", shared);
  // It is quiet once a long while, by its own clock, passes with no change.
  std::uint64_t changes = 0;
  do {
    changes = store.disk->change_count();
    std::this_thread::sleep_for(300ms);
  } while (changes != store.disk->change_count() || store->stats().unsettled_bytes > 0);
  EXPECT_EQ(store->stats().codecs.at("bwt").logical_bytes, shared.size());
  store.abandon();
  EXPECT_TRUE(store.get("file") == shared);
}

}  // namespace
}  // namespace pleat::testing
