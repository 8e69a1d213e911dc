// No copy of data or metadata is given up for one that is damaged on the disk, whatever the caches
// still hold.

#include <gmock/gmock.h>

#include "settle/evacuation.hpp"
#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

class last_copy : public ::testing::Test {
 protected:
  /// As a restart does.
  void empty_the_caches() {
    store.abandon();
    for (const io::file_info& file : store.disk->list()) {
      store.disk->open(file.name, io::open_mode::existing)->drop_cache();
    }
  }

  const bytes data = samples::text(block_size);
  test_store store;
};

TEST_F(last_copy, is_not_deduplicated_onto_a_block_that_only_the_caches_have_intact) {
  store.put("old", data);
  store->compact();
  store.reopen();
  ASSERT_EQ(store.get("old"), data);
  store.disk->damage_behind_cache(store.files_ending(".data").at(0));
  store.put("restored", data);
  store->compact();
  empty_the_caches();
  EXPECT_EQ(error_of([&] { store.get("old"); }), EIO);
  EXPECT_EQ(store.get("restored"), data);
}

TEST_F(last_copy, is_checked_on_the_disk_and_not_in_the_caches) {
  store.put("file", data);
  store->compact();
  store.disk->damage_behind_cache(store.files_ending(".data").at(0));
  EXPECT_THAT(complaints_in(fs::check_open_store(store.files().storage(), {}, fs::ignore_progress)),
              ::testing::HasSubstr("damaged: file"));
}

TEST_F(last_copy, stays_when_its_settled_copy_reaches_the_disk_damaged) {
  store.put("file", data);
  store.disk->damage_when_synced(".data");
  EXPECT_EQ(error_of([&] { store->compact(); }), EIO);
  empty_the_caches();
  EXPECT_EQ(store.get("file"), data);
}

TEST_F(last_copy, stays_when_emptying_its_segment_copies_it_damaged) {
  store.put("file", data);
  store->compact();
  const auto segment = fs::parse_segment_name(store.files_ending(".data").at(0)).value().id;
  store.reopen();
  store.disk->damage_when_synced(".data");
  EXPECT_EQ(error_of([&] { fs::evacuate(store->storage(), segment); }), EIO);
  store->sync();
  empty_the_caches();
  EXPECT_EQ(store.get("file"), data);
}

TEST_F(last_copy, of_the_log_stays_when_a_checkpoint_reaches_the_disk_damaged) {
  store.put("file", data);
  store->settle();
  const auto logs = store.files_ending(".log");
  store.disk->damage_when_synced(".log");
  EXPECT_EQ(error_of([&] { store->storage().space().reclaim(fs::cleanup_level::thorough); }), EIO);
  EXPECT_THAT(store.files_ending(".log"), ::testing::IsSupersetOf(logs));
}

TEST_F(last_copy, outlasts_a_lack_of_descriptors_or_memory_during_a_commit) {
  for (const int shortage : {EMFILE, ENFILE, ENOMEM}) {
    const std::string name = std::to_string(shortage);
    store.reopen();
    store.put(name, data);
    store.disk->set_fault([&](simulated_disk::operation what, const std::string& /*name*/) {
      return what == simulated_disk::operation::change_name ? shortage : 0;
    });
    store->storage().segments().close(fs::segment_kind::log);
    EXPECT_EQ(error_of([&] { store->sync(); }), shortage);
    store.disk->set_fault(nullptr);
    store->sync();
    store.abandon();
    EXPECT_EQ(store.get(name), data);
  }
}

}  // namespace
}  // namespace pleat::testing
