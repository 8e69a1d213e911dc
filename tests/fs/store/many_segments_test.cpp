// What must not grow with the number of segments: opening, and the routine work.

#include <gmock/gmock.h>

#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

using ::testing::HasSubstr;

class many_segments : public ::testing::Test {
 protected:
  many_segments() { fill(store, 40); }

  static void fill(test_store& target, std::size_t segments) {
    target.options.coding = {codec::lz, level::fast};
    target.options.geometry = {256, 512, 1, 10};
    target.put("file", samples::text(segments * 512));
    target->compact();
    target.close();
  }

  /// Returns whether that took a listing of the directory.
  bool opens_by_listing() {
    const std::uint64_t before = store.disk->listing_count();
    EXPECT_EQ(store.get("file"), samples::text(40 * 512));
    return store.disk->listing_count() != before;
  }

  test_store store;
};

TEST_F(many_segments, are_not_listed_at_opening_unless_the_store_was_left_open) {
  for (const bool read_only : {true, false, false}) {
    store.options.read_only = read_only;
    EXPECT_FALSE(opens_by_listing());
    store.close();
  }
  store.put("more", samples::text(2000));
  store->sync();
  store.abandon();
  EXPECT_TRUE(opens_by_listing());
  store.close();
  EXPECT_FALSE(opens_by_listing());
  EXPECT_EQ(store.get("more"), samples::text(2000));
}

TEST_F(many_segments, are_listed_once_anything_has_been_added) {
  test_store copy;
  for (const auto& [name, contents] : store.disk->all_contents()) {
    copy.disk->overwrite(name, contents);
  }
  copy.options.geometry = store.options.geometry;
  copy.put("only in the copy", samples::text(3000));
  copy.close();
  store.put("only in the store", samples::text(100));
  store.close();
  for (const auto& [name, contents] : store.disk->all_contents()) {
    copy.disk->overwrite(name, contents);
  }
  EXPECT_THAT([&] { copy.open(); }, ::testing::ThrowsMessage<error>(HasSubstr("two histories")));
}

TEST_F(many_segments, are_listed_if_the_saved_listing_is_damaged_anywhere) {
  const std::size_t size = store.disk->contents_of(fs::saved_listing_name).size();
  store.options.read_only = true;
  for (std::size_t at = 0; at < size; ++at) {
    bytes contents = store.disk->contents_of(fs::saved_listing_name);
    contents[at] ^= 1;
    store.disk->overwrite(fs::saved_listing_name, contents);
    EXPECT_TRUE(opens_by_listing()) << at;
    store.close();
    contents[at] ^= 1;
    store.disk->overwrite(fs::saved_listing_name, contents);
  }
}

TEST_F(many_segments, are_listed_if_the_log_has_been_cut_short) {
  const std::string last = store.files_ending(".log").back();
  bytes contents = store.disk->contents_of(last);
  contents.pop_back();
  store.disk->overwrite(last, contents);
  const std::uint64_t before = store.disk->listing_count();
  error_of([&] { store.open(); });
  EXPECT_GT(store.disk->listing_count(), before);
}

TEST_F(many_segments, spare_only_one_of_two_writers_the_look_for_claims) {
  const auto loaded = fs::load_listing(*store.disk);
  ASSERT_TRUE(loaded);
  store.open();
  EXPECT_FALSE(fs::take_listing(*store.disk, loaded));
  store.close();
  EXPECT_FALSE(fs::take_listing(*store.disk, loaded));
}

TEST_F(many_segments, cost_a_commit_and_an_idle_round_no_more_than_a_few) {
  const auto steps_in = [](test_store& target) {
    const auto steps = [&] { return target->storage().metadata().read().index().steps(); };
    target->settle();
    const std::uint64_t before = steps();
    for (int i = 0; i < 20; ++i) {
      target.make_directory(std::to_string(i));
      target->settle();
    }
    return steps() - before;
  };
  test_store large;
  fill(large, 1500);
  EXPECT_LT(steps_in(large), steps_in(store) * 3 / 2);
}

TEST_F(many_segments, have_sums_that_stay_those_of_a_fresh_count) {
  std::mt19937_64 random{1};
  store.options.geometry.segment_size = 3000;
  for (int step = 0; step < 60; ++step) {
    store->data().write(store.id_of("file"), random() % 20'000,
                        samples::text(random() % 3000, step));
    step % 20 == 19 ? store->compact() : step % 3 == 0 ? store->settle() : store->sync();
    fs::store& parts = store->storage();
    const fs::ledger_totals kept = parts.ledger().totals();
    fs::segment_ledger fresh{parts.metadata(), parts.segments(), false};
    ASSERT_EQ(kept, fresh.totals()) << step;
    ASSERT_EQ(parts.ledger().unused().size(), fresh.unused().size()) << step;
  }
}

}  // namespace
}  // namespace pleat::testing
