// Work that grows with a file or the store must not make other requests wait. Nothing here is
// timed: a hold of the lock is measured in the steps that SQLite takes.

#include <gmock/gmock.h>
#include <sys/stat.h>

#include <future>

#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

constexpr std::uint64_t piece_size = 16;
constexpr std::uint64_t many_extents = 1 << 16;
/// A record of a checkpoint takes about half of this. Just reading that many extents takes twice.
constexpr std::uint64_t longest_hold = 300'000;

class long_job : public ::testing::Test {
 protected:
  long_job() {
    store.options.coding = {codec::lz, level::fast};
    store.options.geometry = {};
  }

  void clone(inode_id from, inode_id to, std::uint64_t to_offset, std::uint64_t size) {
    for (std::uint64_t done = 0; done < size;) {
      done += store->data().clone(from, done, to, to_offset + done, size - done);
    }
  }

  /// Its extents all share one piece of one block.
  inode_id make_fragmented(std::string_view name, std::uint64_t extents = many_extents) {
    const inode_id id = store.put(name, piece);
    for (std::uint64_t size = piece_size; size < extents * piece_size; size *= 2) {
      clone(id, id, size, size);
    }
    return id;
  }

  [[nodiscard]] bytes repeated(std::uint64_t count) const {
    bytes all;
    while (all.size() < count * piece_size) {
      all.insert(all.end(), piece.begin(), piece.end());
    }
    return all;
  }

  void expect_short_holds(const char* job) {
    EXPECT_LT(store->storage().metadata().take_longest_hold(), longest_hold) << job;
  }

  void expect_clean() {
    store.close();
    EXPECT_EQ(complaints_in(store.check()), "");
  }

  const bytes piece = samples::text(piece_size);
  test_store store;
};

TEST_F(long_job, on_a_file_of_many_extents_goes_in_slices) {
  const inode_id id = make_fragmented("file");
  bytes expected = repeated(many_extents);
  expect_short_holds("cloning");
  EXPECT_EQ(store.get("file"), expected);
  expect_short_holds("reading");
  store->compact();
  expect_short_holds("compacting");
  EXPECT_EQ(store->stats().logical_bytes, expected.size());
  expect_short_holds("stats");
  EXPECT_EQ(complaints_in(fs::check_open_store(store->storage(), {}, fs::ignore_progress)), "");
  expect_short_holds("checking");

  const std::uint64_t quarter = expected.size() / 4;
  const bytes other = samples::text(quarter, 2);
  store->data().write(id, 5, other);
  std::ranges::copy(other, expected.begin() + 5);
  expect_short_holds("overwriting");
  clone(store.put("other", other), id, quarter + 9, quarter);
  std::ranges::copy(other, expected.begin() + quarter + 9);
  expect_short_holds("cloning over it");
  store->data().punch(id, 2 * quarter, quarter - 3, fs::size_rule::keep);
  std::fill_n(expected.begin() + 2 * quarter, quarter - 3, 0);
  expect_short_holds("punching");
  expected.resize(3 * quarter + 7);
  EXPECT_EQ(store->inodes().set(id, {.size = expected.size()}).size, expected.size());
  expect_short_holds("truncating");
  EXPECT_EQ(store.get("file"), expected);
  expect_clean();
}

TEST_F(long_job, of_moving_a_long_tail_is_refused) {
  const inode_id id = make_fragmented("file", 4096);
  EXPECT_EQ(error_of([&] { store->data().collapse_range(id, 0, 16); }), EOPNOTSUPP);
  EXPECT_EQ(error_of([&] { store->data().insert_range(id, 0, 16); }), EOPNOTSUPP);
  EXPECT_EQ(store.get("file"), repeated(4096));
}

TEST_F(long_job, of_deleting_goes_in_slices_and_is_finished_after_a_crash) {
  for (const bool crashes : {false, true}) {
    const inode_id id = make_fragmented("file");
    for (int i = 0; i < 100; ++i) {
      store->inodes().set_xattr(id, "user." + std::to_string(i), "value");
    }
    store.unlink("file");
    if (crashes) {
      store->sync();
      store.abandon();
      EXPECT_EQ(complaints_in(store.check()), "");
    }
    store->settle();
    expect_short_holds("deleting");
    EXPECT_EQ(store->space().inodes, 1U);
    EXPECT_THAT(store->storage().metadata().read().index().blocks(block_id{}, 1),
                ::testing::IsEmpty());
    expect_clean();
  }
}

TEST_F(long_job, of_truncating_leaves_the_start_of_the_file_after_a_crash) {
  const inode_id id = make_fragmented("file", 1 << 14);
  std::jthread cutter{[&] { store->inodes().set(id, {.size = 0}); }};
  std::vector<std::map<std::string, bytes>> crashes;
  do {
    store->sync();
    crashes.push_back(store.disk->all_contents());
  } while (store->inodes().get(id).size > 0 && crashes.size() < 5);
  cutter.join();
  for (const auto& files : crashes) {
    test_store copy;
    for (const auto& [name, contents] : files) {
      copy.disk->overwrite(name, contents);
    }
    const bytes left = copy.get("file");
    EXPECT_EQ(left, repeated(left.size() / piece_size));
  }
}

TEST_F(long_job, on_many_files_goes_in_slices) {
  for (int i = 0; i < 40'000; ++i) {
    store.put(std::to_string(i), samples::text(10, i));
    if (i % 2000 == 0) {
      store->sync();
    }
  }
  store->compact();
  expect_short_holds("compacting");
  EXPECT_EQ(complaints_in(fs::check_open_store(store->storage(), {}, fs::ignore_progress)), "");
  expect_short_holds("checking");
  std::size_t count = 0;
  const auto note = [&](const fs::walk_step& /*step*/) { return ++count, fs::descent::enter; };
  store->walk(root_inode, note, fs::walk_order::by_name);
  EXPECT_EQ(count, 40'001U);
  expect_short_holds("listing");
}

TEST_F(long_job, lets_other_requests_pass_during_every_sync_and_keeps_what_they_do) {
  store.put("old", samples::text(100'000));
  store->sync();
  std::vector<std::future<void>> requests;
  store.disk->before_each_sync([&] {
    requests.push_back(std::async(std::launch::async, [&, name = std::to_string(requests.size())] {
      EXPECT_EQ(store.get("old").size(), 100'000U);
      store.put(name, samples::text(100));
    }));
    EXPECT_EQ(requests.back().wait_for(std::chrono::seconds{10}), std::future_status::ready);
  });
  store->compact();  // It commits, settles, and writes a checkpoint and a new index.
  EXPECT_EQ(complaints_in(fs::check_open_store(store->storage(), {}, fs::ignore_progress)), "");
  store.disk->before_each_sync(nullptr);
  EXPECT_GT(requests.size(), 20U);
  const std::size_t files = requests.size() + 1;
  requests.clear();
  EXPECT_EQ(store.names_in("").size(), files);
  expect_clean();
  EXPECT_EQ(store.names_in("").size(), files);
}

TEST_F(long_job, of_a_checkpoint_saves_what_others_change_meanwhile) {
  const inode_id id = make_fragmented("file");
  store->settle();
  int turns = 0;
  std::uint64_t most_unsaved = 0;
  const std::string value(60'000, 'x');
  store.disk->before_each_sync([&] {
    for (int i = 0; i < 100 && turns < 12; ++i) {
      store->inodes().set_xattr(id, "user.a", value);
    }
    ++turns;
    most_unsaved = std::max(most_unsaved, store->storage().metadata().unsaved_bytes());
  });
  store->storage().space().reclaim(fs::cleanup_level::thorough);
  store.disk->before_each_sync(nullptr);
  EXPECT_LT(most_unsaved, 40U << 20);  // Of 72 MB.
}

TEST_F(long_job, on_a_snapshot_keeps_its_records_through_a_checkpoint) {
  store.put("file", samples::text(1000));
  const fs::index_saver::snapshot frozen{store->storage().saver(), {}};
  const log_position end = frozen.index().position();
  store.unlink("file");
  store->storage().space().reclaim(fs::cleanup_level::thorough);
  store->storage().saver().flush();
  EXPECT_TRUE(frozen.index().entry(root_inode, "file"));
  EXPECT_EQ(fs::find_records(store->storage().segments(), {}, end).size(), number(end.record));
}

}  // namespace
}  // namespace pleat::testing
