// Stores that were copied over one another or while in use, and stores with two writers.

#include <gmock/gmock.h>

#include "format/marker.hpp"
#include "fs/volume/model.hpp"

namespace pleat::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;
using store_files = std::map<std::string, bytes>;

/// As `cp -a` does: it replaces files, and removes none.
void copy_files(const store_files& files, test_store& to) {
  for (const auto& [name, contents] : files) {
    to.disk->overwrite(name, contents);
  }
}

void copy_over(test_store& from, test_store& to) {
  copy_files(from.disk->all_contents(), to);
}

/// Makes a file whose ctime is `day`, and is later than that of any file from an earlier day.
void put_on(int day, test_store& store, const std::string& path, const bytes& data) {
  constexpr std::int64_t far_future = 1LL << 33;
  store->inodes().set(store.put(path, data), {.ctime = timestamp{far_future + day}});
}

/// Empty if it opens. A refusal must leave every file as it was.
std::string refusal_to_open(test_store& store) {
  const store_files before = store.disk->all_contents();
  try {
    store.open();
    return "";
  } catch (const std::exception& failure) {
    EXPECT_TRUE(store.disk->all_contents() == before);
    return failure.what();
  }
}

/// The segments of `before` whose bytes are in no file any more.
std::vector<std::string> segments_lost(const store_files& before, test_store& store) {
  const store_files now = store.disk->all_contents();
  std::vector<std::string> lost;
  for (const auto& [name, contents] : before) {
    if (fs::parse_segment_name(name) &&
        std::ranges::count(now, contents, &store_files::value_type::second) == 0) {
      lost.push_back(name);
    }
  }
  return lost;
}

/// Some sessions of work, which may leave any mix of logs, checkpoints and data segments.
void use(test_store& store, std::mt19937_64& random, const std::function<void()>& write) {
  for (std::uint64_t sessions = 1 + random() % 3; sessions > 0; --sessions) {
    for (std::uint64_t steps = 1 + random() % 4; steps > 0; --steps) {
      write();
      const std::uint64_t roll = random() % 4;
      roll == 0 ? store->compact() : roll == 1 ? store->settle() : store->sync();
    }
    store.close();
  }
}

class copied_store : public ::testing::Test {
 protected:
  copied_store() {
    put_on(1, original, "monday", monday);
    original.close();
    copy_over(original, backup);
  }

  const bytes monday = samples::text(3 * block_size, 1);
  const bytes tuesday = samples::text(block_size, 2);
  test_store original;
  test_store backup;
};

TEST_F(copied_store, that_was_used_and_then_refreshed_is_refused_and_repaired_to_the_newer) {
  backup->compact();
  backup.close();
  put_on(2, original, "tuesday", tuesday);
  original.close();
  copy_over(original, backup);
  EXPECT_THAT(refusal_to_open(backup), HasSubstr("diverged"));
  EXPECT_THAT(complaints_in(backup.check()), HasSubstr("diverged"));
  const fs::check_report report = backup.repair();
  EXPECT_EQ(complaints_in(report), "");
  EXPECT_THAT(report.repairs, Contains(HasSubstr("diverged")));
  EXPECT_EQ(describe(backup), describe(original));
}

TEST_F(copied_store, keeps_the_older_history_in_a_form_that_opens) {
  const bytes only_here = samples::text(5000, 3);
  put_on(2, backup, "only here", only_here);
  backup->compact();
  backup.close();
  put_on(3, original, "tuesday", tuesday);
  original.close();
  copy_over(original, backup);
  EXPECT_EQ(complaints_in(backup.repair()), "");
  EXPECT_EQ(describe(backup), describe(original));
  backup->compact();

  test_store older;
  older.disk->overwrite(fs::marker_name, backup.disk->contents_of(fs::marker_name));
  for (const std::string& name : backup.files_ending(".kept")) {
    if (const std::string plain = name.substr(0, name.rfind('.')); fs::parse_segment_name(plain)) {
      older.disk->overwrite(plain, backup.disk->contents_of(name));
    }
  }
  EXPECT_EQ(older.get("only here"), only_here);
  EXPECT_EQ(older.get("monday"), monday);
}

TEST_F(copied_store, is_not_set_back_by_an_old_backup_that_is_copied_over_it) {
  put_on(2, original, "tuesday", tuesday);
  original->compact();
  const std::string newer = describe(original);
  original.close();
  copy_over(backup, original);
  if (!refusal_to_open(original).empty()) {
    EXPECT_EQ(complaints_in(original.repair()), "");
  }
  EXPECT_EQ(describe(original), newer);
}

TEST_F(copied_store, keeps_the_leftovers_of_an_earlier_refresh_but_not_those_of_its_own_crash) {
  put_on(2, original, "tuesday", tuesday);
  original->compact();
  original.close();
  copy_over(original, backup);
  const store_files before = backup.disk->all_contents();
  backup.open();
  EXPECT_THAT(backup.log_lines(), Contains(HasSubstr("no record accounts for")));
  EXPECT_THAT(segments_lost(before, backup), IsEmpty());

  original.put("unsynced", samples::random(6 * block_size));
  original.abandon();
  original->compact();
  original.reopen();
  EXPECT_THAT(original.files_ending(".kept"), IsEmpty());
}

TEST(diverged_histories, in_any_shape_never_open_as_the_older_or_as_a_mixture) {
  int refusals = 0;
  const std::uint64_t first = setting("PLEAT_SEED", 1);
  for (std::uint64_t seed = first; seed < first + 15 * setting("PLEAT_RUNS", 6); ++seed) {
    SCOPED_TRACE("PLEAT_SEED=" + std::to_string(seed));
    std::mt19937_64 random{seed};
    test_store original;
    test_store backup;
    original.options.coding = backup.options.coding = {codec::lz, level::fast};
    const bool only_looks = random() % 2 == 0;
    const bool backup_is_newer = !only_looks && random() % 2 == 0;
    int day = 0;
    std::set<std::string> right;
    const auto add_to = [&](test_store& store) {
      const auto make = random() % 3 == 0 ? samples::random : samples::text;
      ++day;
      put_on(day, store, std::to_string(day), make(1 + random() % (2 * block_size), day));
      // The copy may overwrite the end of the backup's history, newer though that is.
      if (&store == &backup && backup_is_newer) {
        right.insert(describe(backup));
      }
    };
    use(original, random, [&] { add_to(original); });
    copy_over(original, backup);
    const auto use_original = [&] { use(original, random, [&] { add_to(original); }); };
    backup_is_newer ? use_original() : void();
    use(backup, random, [&] { only_looks ? void() : add_to(backup); });
    backup_is_newer ? void() : use_original();
    right.insert(describe(original));
    original.close();
    copy_over(original, backup);

    const store_files before = backup.disk->all_contents();
    if (const std::string refusal = refusal_to_open(backup); !refusal.empty()) {
      ++refusals;
      EXPECT_THAT(refusal, HasSubstr("--repair"));
      EXPECT_EQ(complaints_in(backup.repair()), "");
    } else {
      EXPECT_THAT(segments_lost(before, backup), IsEmpty());
    }
    EXPECT_TRUE(right.contains(describe(backup)));
    backup.close();
    EXPECT_EQ(complaints_in(backup.check()), "");
  }
  EXPECT_GT(refusals, 10);
}

TEST_F(copied_store, in_use_opens_as_an_earlier_state_when_its_index_is_ahead_of_its_log) {
  put_on(2, original, "tuesday", tuesday);
  original->sync();
  const std::string earlier = describe(original);
  store_files files = original.disk->all_contents();
  put_on(3, original, "wednesday", samples::text(100));
  original->storage().saver().save();
  for (const std::string& name : {std::string{fs::index_name}, std::string{"index.db-wal"}}) {
    files[name] = original.disk->contents_of(name);
  }
  // pleat 0.1 makes no claim.
  std::erase_if(files, [](const auto& file) { return fs::is_claim_name(file.first); });
  copy_files(files, backup);
  EXPECT_THAT(complaints_in(backup.check()), HasSubstr("copied while in use"));
  EXPECT_EQ(describe(backup), earlier);
  EXPECT_THAT(backup.log_lines(), Contains(HasSubstr("copied while in use")));
  backup.close();
  EXPECT_EQ(complaints_in(backup.check()), "");
}

TEST(busy_store, copied_file_by_file_opens_as_a_state_that_it_had_or_says_what_to_run) {
  int opened = 0;
  int rolled_back = 0;
  const std::uint64_t first = setting("PLEAT_SEED", 1);
  const std::uint64_t runs = 10 * setting("PLEAT_RUNS", 6);
  for (std::uint64_t seed = first; seed < first + runs; ++seed) {
    SCOPED_TRACE("PLEAT_SEED=" + std::to_string(seed));
    std::mt19937_64 random{seed};
    test_store busy;
    busy.options.coding = {codec::lz, level::fast};
    std::set<std::string> states{describe(busy)};
    const auto work = [&] {
      const std::size_t count = states.size();
      busy.put(std::to_string(count), samples::text(1 + random() % 9000, count));
      random() % 3 == 0 ? busy->settle() : busy->sync();
      states.insert(describe(busy));
    };
    for (std::uint64_t steps = 1 + random() % 20; steps > 0; --steps) {
      work();
    }
    auto listing = busy.disk->list();
    if (random() % 2 == 0) {
      std::ranges::shuffle(listing, random);
    }
    test_store copy;
    for (const io::file_info& file : listing) {
      if (busy.disk->exists(file.name)) {
        copy.disk->overwrite(file.name, busy.disk->contents_of(file.name));
      }
      random() % 2 == 0 ? work() : void();
    }

    const store_files before = copy.disk->all_contents();
    if (const std::string refusal = refusal_to_open(copy); !refusal.empty()) {
      EXPECT_THAT(refusal, HasSubstr("pleat check --repair"));
      EXPECT_NO_THROW(static_cast<void>(copy.repair()));
      EXPECT_EQ(refusal_to_open(copy), "");
      continue;
    }
    ++opened;
    rolled_back += copy->storage().recovered().rolled_back_to.empty() ? 0 : 1;
    EXPECT_THAT(segments_lost(before, copy), IsEmpty());
    EXPECT_TRUE(states.contains(describe(copy)));
    copy.put("more", samples::text(100));
    copy.close();
    EXPECT_EQ(complaints_in(copy.check()), "");
  }
  EXPECT_GT(opened, runs / 2);
  EXPECT_GT(rolled_back, 5);
}

/// Two volumes on one directory, as two machines would have it: each has a lock of its own.
class two_writers : public ::testing::Test {
 protected:
  two_writers() {
    first.put("early", early);
    first->sync();
  }

  std::unique_ptr<fs::volume> open_elsewhere() {
    first.disk->change_view();
    return std::make_unique<fs::volume>(first.disk, first.options);
  }

  const bytes early = samples::text(3 * block_size);
  test_store first;
};

TEST_F(two_writers, the_first_stops_before_it_reports_or_removes_anything) {
  const auto second = open_elsewhere();
  second->names().create(root_inode, "second", {.mode = S_IFREG | 0644});
  second->sync();
  const store_files before = first.disk->all_contents();
  first.unlink("early");
  EXPECT_EQ(error_of([&] { first->sync(); }), EIO);
  EXPECT_EQ(error_of([&] { first->compact(); }), EIO);
  EXPECT_EQ(error_of([&] { first.close(); }), EIO);
  EXPECT_THAT(first.log_lines(), Contains(HasSubstr("another writer")));
  EXPECT_TRUE(first.disk->all_contents() == before);
  second->close();
  EXPECT_EQ(complaints_in(first.check()), "");
  EXPECT_THAT(first.names_in(""), ::testing::ElementsAre("early", "second"));
}

TEST(takeover, at_any_moment_keeps_all_that_either_writer_had_synced) {
  for (int moment = 1;; ++moment) {
    SCOPED_TRACE(moment);
    test_store first;
    first.options.coding = {codec::lz, level::fast};
    first.open();
    std::unique_ptr<fs::volume> second;
    first.disk->interrupt_after(moment, [&] {
      first.disk->change_view();
      second = std::make_unique<fs::volume>(first.disk, first.options);
      second->names().create(root_inode, "second", {.mode = S_IFREG | 0644});
      second->sync();
    });
    std::map<std::string, bytes> synced;
    const int code = error_of([&] {
      for (const std::string name : {"a", "b"}) {
        const bytes data = samples::text(2 * block_size, name[0]);
        first.put(name, data);
        first->sync();
        synced[name] = data;
        first->compact();
      }
      first.put("last", {});
      first->sync();
      synced["last"] = {};
    });
    if (!second) {
      EXPECT_EQ(code, 0);
      EXPECT_GT(moment, 50);
      first.disk->interrupt_after(0, nullptr);
      return;
    }
    EXPECT_NE(error_of([&] {
                first.put("late", {});
                first->sync();
              }),
              0);
    first.abandon();
    second->close();
    second.reset();
    ASSERT_EQ(complaints_in(first.check()), "");
    EXPECT_THAT(first.names_in(""), Contains("second"));
    for (const auto& [name, data] : synced) {
      EXPECT_EQ(first.get(name), data);
    }
  }
}

TEST_F(two_writers, a_crash_needs_no_unlocking_and_closing_leaves_no_claim) {
  const auto claims = [&] {
    return std::ranges::count_if(first.disk->list(),
                                 [](const auto& file) { return fs::is_claim_name(file.name); });
  };
  for (const bool is_elsewhere : {false, true}) {
    first.abandon();
    is_elsewhere ? first.disk->change_view() : void();
    EXPECT_EQ(first.get("early"), early);
    EXPECT_EQ(claims(), 1);
    // Only the index of a writer that might still be running is replaced.
    EXPECT_EQ(first.disk->exists("index.db.kept"), is_elsewhere);
  }
  first.close();
  EXPECT_EQ(claims(), 0);
}

TEST_F(two_writers, inode_numbers_that_a_crash_freed_are_not_used_again) {
  const inode_id lost = first.put("unsynced", {});
  first.abandon();
  EXPECT_THAT(first.names_in(""), Not(Contains("unsynced")));
  EXPECT_GT(first.put("new", {}), lost);
}

TEST(segments, are_never_created_over_a_file_that_has_appeared) {
  simulated_disk disk;
  fs::segment_set segments{disk, {1}, 1 << 20};
  disk.overwrite("00000001.log", bytes(100, 7));
  EXPECT_EQ(error_of([&] { segments.append(fs::segment_kind::log, fs::frame_kind::block, 1, {}); }),
            EEXIST);
  EXPECT_EQ(disk.contents_of("00000001.log"), bytes(100, 7));
}

}  // namespace
}  // namespace pleat::testing
