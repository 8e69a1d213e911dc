// Damage, and what opening, reading, checking and repairing make of it. Also full and failing
// disks.

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "format/marker.hpp"
#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using operation = simulated_disk::operation;

class damage : public ::testing::Test {
 protected:
  /// A settled and reclaimed store, with later records and fresh blocks, left by a killed daemon.
  damage() {
    store.make_directory("dir");
    add("dir/large", samples::text(4 * block_size));
    add("gone", samples::numeric(3 * block_size));
    store->compact();
    store.unlink("gone");
    files.erase("gone");
    add("dir/small", samples::text(900, 2));
    store->settle();
    store->compact();
    add("noise", samples::random(block_size));
    store->sync();
    add("last", samples::text(500, 3));
    store->sync();
    store.abandon();
  }

  void add(const std::string& path, const bytes& data) {
    store.put(path, data);
    files[path] = data;
  }

  void close_cleanly() {
    store.open();
    store.close();
  }

  void flip(const std::string& name, std::uint64_t offset) {
    bytes contents = store.disk->contents_of(name);
    contents.at(offset) ^= 4;
    store.disk->overwrite(name, contents);
  }

  std::vector<fs::logged_record> records() {
    fs::segment_set segments{*store.disk, fs::read_marker(*store.disk), block_size};
    return fs::find_records(segments, {});
  }

  void flip_in(const fs::logged_record& record) {
    flip(fs::to_string({record.where.segment, fs::segment_kind::log}), record.where.end() - 5);
  }

  void remove_index() {
    store.disk->remove(fs::index_name);
    store.disk->remove(index::buffered_pages::wal_name(fs::index_name));
  }

  block_row block_at(std::string_view path, std::uint64_t offset) {
    const inode_id id = store.id_of(path);
    const auto view = store->storage().metadata().read();
    return view.index().block(view.index().extents(id, offset, offset + 1).at(0).block).value();
  }

  bytes all_in_lost_and_found() {
    bytes rescued;
    for (const std::string& name : store.names_in("lost+found")) {
      const bytes part = store.get("lost+found/" + name);
      rescued.insert(rescued.end(), part.begin(), part.end());
    }
    return rescued;
  }

  void expect_whole() {
    store.close();
    EXPECT_EQ(complaints_in(store.check()), "");
    for (const auto& [path, data] : files) {
      EXPECT_EQ(store.get(path), data) << path;
    }
    EXPECT_EQ(store->stats().files, files.size());
  }

  std::string why_not_opened() {
    const auto before = store.disk->all_contents();
    try {
      store.open();
    } catch (const std::exception& failure) {
      EXPECT_EQ(store.disk->all_contents(), before);
      return failure.what();
    }
    return "it opened";
  }

  test_store store;
  std::map<std::string, bytes> files;
};

TEST_F(damage, a_lost_index_is_reported_and_rebuilt) {
  remove_index();
  const auto before = store.disk->all_contents();
  EXPECT_THAT(complaints_in(store.check()), HasSubstr("missing"));
  EXPECT_EQ(store.disk->all_contents(), before);
  EXPECT_EQ(complaints_in(store.repair()), "");
  expect_whole();
}

TEST_F(damage, a_stale_index_is_rebuilt_at_opening) {
  close_cleanly();
  const bytes stale = store.disk->contents_of(fs::index_name);
  store.unlink("noise");
  files.erase("noise");
  store->compact();
  store.close();
  store.disk->overwrite(fs::index_name, stale);
  store.open();
  EXPECT_THAT(store.log_lines(), Contains(HasSubstr("rebuilt")));
  expect_whole();
}

TEST_F(damage, to_any_page_of_the_index_is_found_and_repaired_keeping_the_original) {
  close_cleanly();
  const auto sound = store.disk->all_contents();
  for (std::size_t offset = 2000; offset < sound.at(fs::index_name).size(); offset += 4096) {
    SCOPED_TRACE(offset);
    for (const io::file_info& file : store.disk->list()) {
      store.disk->remove(file.name);
    }
    for (const auto& [name, contents] : sound) {
      store.disk->overwrite(name, contents);
    }
    flip(fs::index_name, offset);
    const bytes damaged = store.disk->contents_of(fs::index_name);
    EXPECT_THAT(complaints_in(store.check()), HasSubstr("index"));
    EXPECT_EQ(complaints_in(store.repair()), "");
    EXPECT_EQ(store.disk->contents_of("index.db.kept"), damaged);
    expect_whole();
    store.abandon();
  }
}

TEST_F(damage, to_a_block_costs_its_bytes_and_no_others) {
  const block_row victim = block_at("dir/large", block_size);
  store.close();
  flip(fs::to_string({victim.segment, fs::segment_kind::data}), victim.offset + 100);
  for (const fs::check_report& report : {store.check(), store.repair()}) {
    ASSERT_EQ(report.damaged_files.size(), 1U);
    EXPECT_EQ(report.damaged_files[0].path, "dir/large");
    EXPECT_THAT(report.damaged_files[0].ranges,
                ::testing::ElementsAre(fs::byte_range{block_size, 2 * block_size}));
  }
  store->compact(level::max);
  EXPECT_EQ(store->unreadable_blocks(), 1U);
  const inode_id id = store.id_of("dir/large");
  const byte_view expected = files["dir/large"];
  bytes part(block_size);
  EXPECT_EQ(error_of([&] { store->data().read(id, 2 * block_size - 1, part); }), EIO);
  store->data().read(id, 2 * block_size, part);
  EXPECT_TRUE(std::ranges::equal(part, expected.subspan(2 * block_size, block_size)));
  store->data().write(id, block_size, expected.subspan(block_size, block_size));
  expect_whole();
}

TEST_F(damage, a_block_in_the_place_of_another_is_not_returned) {
  const block_row first = block_at("noise", 0);
  const block_row second = block_at("noise", block_size - 1);
  store.close();
  ASSERT_EQ(first.segment, second.segment);
  const std::string name = fs::to_string({first.segment, fs::segment_kind::log});
  bytes contents = store.disk->contents_of(name);
  std::copy_n(&contents[second.offset], first.stored_size, &contents[first.offset]);
  store.disk->overwrite(name, contents);
  EXPECT_EQ(error_of([&] { store.get("noise"); }), EIO);
}

TEST_F(damage, a_lost_segment_is_named_by_its_files) {
  const block_row victim = block_at("dir/small", 0);
  store.close();
  store.disk->remove(fs::to_string({victim.segment, fs::segment_kind::data}));
  EXPECT_THAT(complaints_in(store.check()), HasSubstr("damaged: dir/small"));
  EXPECT_EQ(error_of([&] { store.get("dir/small"); }), EIO);
  EXPECT_EQ(store.get("last"), files["last"]);
}

TEST_F(damage, to_headers_costs_no_data_and_is_repaired) {
  const block_row victim = block_at("dir/large", 0);
  store.close();
  const std::string name = fs::to_string({victim.segment, fs::segment_kind::data});
  flip(name, 20);
  flip(name, victim.offset + 9);
  flip(fs::marker_name, 20);
  EXPECT_THAT(why_not_opened(), HasSubstr("--repair"));
  EXPECT_EQ(complaints_in(store.repair()), "");
  EXPECT_TRUE(store.disk->exists(name + ".kept"));
  EXPECT_TRUE(store.disk->exists(std::string{fs::marker_name} + ".kept"));
  expect_whole();
}

TEST_F(damage, to_any_record_is_repaired_from_a_sound_index) {
  for (std::size_t i = 0; i < 3; ++i) {
    add(fmt::format("more{}", i), samples::text(100, i));
    store.close();
    const auto all = records();
    flip_in(all.at(all.size() - 1 - i));
    EXPECT_THAT(complaints_in(store.check()), HasSubstr("log: record"));
    EXPECT_EQ(complaints_in(store.repair()), "");
    remove_index();
    store.open();
    expect_whole();
  }
}

TEST_F(damage, a_lost_end_of_the_log_is_refused_and_repaired_from_the_index) {
  close_cleanly();
  const std::string last = store.files_ending(".log").back();
  add("name", {});
  store.close();
  ASSERT_NE(store.files_ending(".log").back(), last);
  store.disk->remove(store.files_ending(".log").back());
  EXPECT_THAT(why_not_opened(), HasSubstr("--repair"));
  EXPECT_EQ(complaints_in(store.repair()), "");
  expect_whole();
}

TEST_F(damage, with_the_index_and_a_record_gone_repair_saves_the_rest_and_says_so) {
  remove_index();
  const auto all = records();
  flip_in(all.at(all.size() - 2));  // The one that brought "noise".
  EXPECT_THAT(why_not_opened(), HasSubstr("--repair"));
  const fs::check_report report = store.repair();
  EXPECT_FALSE(report.is_clean());
  EXPECT_THAT(report.repairs, Contains(HasSubstr("are lost")));
  EXPECT_FALSE(store.files_ending(".log.kept").empty());
  EXPECT_EQ(complaints_in(store.check()), "");
  const bytes rescued = all_in_lost_and_found();
  EXPECT_EQ(rescued, files["noise"]);
  EXPECT_EQ(store.get("dir/large"), files["dir/large"]);
  EXPECT_EQ(store.get("last"), files["last"]);
}

TEST_F(damage, with_all_metadata_gone_repair_still_saves_the_blocks) {
  remove_index();
  for (const std::string& name : store.files_ending(".log")) {
    store.disk->remove(name);
  }
  EXPECT_THAT(why_not_opened(), HasSubstr("no readable records"));
  EXPECT_TRUE(store.repair().has_lost_data);
  EXPECT_EQ(complaints_in(store.check()), "");
  EXPECT_GE(store->stats().logical_bytes, 4 * block_size + 900);
}

TEST_F(damage, with_the_index_and_the_last_log_segment_gone_later_blocks_are_saved) {
  close_cleanly();
  const bytes late = samples::text(5000, 9);
  store.put("late", late);
  store->settle();
  store.close();
  remove_index();
  store.disk->remove(store.files_ending(".log").back());
  EXPECT_TRUE(store.repair().has_lost_data);
  EXPECT_FALSE(store.files_ending(".data.kept").empty());
  EXPECT_EQ(complaints_in(store.check()), "");
  const bytes rescued = all_in_lost_and_found();
  EXPECT_NE(std::search(rescued.begin(), rescued.end(), late.begin(), late.end()), rescued.end());
}

TEST_F(damage, repair_reads_past_a_bad_sector) {
  close_cleanly();
  const std::string unreadable = store.files_ending(".log").front();
  store.disk->set_fault([&](operation what, const std::string& name) {
    return what == operation::read && name == unreadable ? EIO : 0;
  });
  EXPECT_THAT(complaints_in(store.check()), HasSubstr("log: "));
  EXPECT_EQ(complaints_in(store.repair()), "");
  expect_whole();
  store.disk->set_fault(nullptr);
}

TEST_F(damage, every_broken_invariant_is_found_and_mended) {
  const std::vector<std::function<change()>> breakages{
      [&] {
        return entry_row{root_inode, entry_slot{9000}, "..", store.id_of("last")};
      },
      [&] {
        return entry_row{root_inode, entry_slot{9100}, "ghost", inode_id{9100}};
      },
      [&] {
        return entry_row{store.id_of("dir"), entry_slot{9200}, "loop", store.id_of("dir")};
      },
      [&] {
        return entry_row{root_inode, entry_slot{9300}, "again", store.id_of("last")};
      },
      [&] {
        return extent_row{store.id_of("dir/large"), 5, 5, block_at("last", 0).id};
      },
      [&] {
        return xattr_row{inode_id{2}, "user.a", "b"};
      },
      [&] { return drop_inode{store.id_of("noise")}; },
      [&] {
        return drop_extents{store.id_of("dir/large"), block_size, 1};
      },
      [&] {
        return drop_entry{root_inode, entry_slot{number(store.id_of("dir"))}};
      }};
  for (const auto& breakage : breakages) {
    const change wrong = breakage();
    SCOPED_TRACE(wrong.index());
    store->storage().metadata().write().put(wrong);
    store.close();
    EXPECT_FALSE(store.check().problems.empty());
    EXPECT_THAT(store.repair().problems, ::testing::IsEmpty());
  }
  EXPECT_EQ(store.get("noise"), files["noise"]);
  const std::string directory = "lost+found/" + store.names_in("lost+found").at(0);
  EXPECT_EQ(store.get(directory + "/small"), files["dir/small"]);
  EXPECT_EQ(error_of([&] { store.get(directory + "/large"); }), EIO);  // Not zeros.
}

TEST_F(damage, a_newer_format_is_refused_by_name) {
  bytes marker = store.disk->contents_of(fs::marker_name);
  marker.at(8) = 2;
  store.disk->overwrite(fs::marker_name, marker);
  EXPECT_THAT(why_not_opened(), HasSubstr("version 2"));
}

TEST_F(damage, a_crashed_store_opens_read_only_without_a_trace) {
  const auto before = store.disk->all_contents();
  store.options.read_only = true;
  EXPECT_EQ(error_of([&] { store.put("new", {}); }), EROFS);
  expect_whole();
  store.close();
  EXPECT_EQ(store.disk->all_contents(), before);
}

TEST_F(damage, orphans_of_a_killed_daemon_are_swept) {
  const inode_id id = store->names().lookup(root_inode, "noise").value().id;
  store.unlink("noise");
  store->sync();
  EXPECT_EQ(store->inodes().get(id).size, block_size);
  store.abandon();
  EXPECT_EQ(error_of([&] { static_cast<void>(store->inodes().get(id)); }), ENOENT);
}

TEST_F(damage, a_failed_sync_turns_the_volume_read_only_and_is_logged) {
  store.put("doomed", samples::text(100));
  store.disk->set_fault(
      [](operation what, const auto&) { return what == operation::sync ? EIO : 0; });
  EXPECT_EQ(error_of([&] { store->sync(); }), EIO);
  store.disk->set_fault(nullptr);
  EXPECT_EQ(error_of([&] { store->sync(); }), EIO);
  EXPECT_EQ(error_of([&] { store.unlink("last"); }), EROFS);
  EXPECT_EQ(store.get("last"), files["last"]);
  EXPECT_THAT(store.log_lines(), Contains(HasSubstr("read-only")));
  EXPECT_EQ(error_of([&] { store.close(); }), EIO);
}

TEST_F(damage, data_that_was_accepted_has_room_though_another_program_fills_the_disk) {
  add("accepted", samples::random(block_size / 2 - 1, 5));
  store.disk->set_capacity(store.disk->used_bytes());
  store->sync();
  store.disk->set_capacity(store.disk->used_bytes());
  EXPECT_EQ(error_of([&] { store.put("refused", {}); }), ENOSPC);
  store.abandon();
  expect_whole();
}

TEST_F(damage, a_disk_with_no_free_byte_can_be_mounted_and_emptied) {
  add("bulk", samples::random(40 * block_size, 6));
  store.close();
  store.disk->set_capacity(store.disk->used_bytes());
  EXPECT_EQ(error_of([&] { store.put("refused", {}); }), ENOSPC);
  store.unlink("bulk");
  files.erase("bulk");
  add("new", samples::random(10 * block_size, 7));
  store->compact();
  expect_whole();
}

}  // namespace
}  // namespace pleat::testing
