// What settling and reclaiming achieve.

#include <fmt/core.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

/// The stored size of all the blocks in use.
std::uint64_t block_bytes(test_store& store) {
  std::uint64_t total = 0;
  for (const auto& [name, each] : store->stats().codecs) {
    total += each.stored_bytes;
  }
  return total;
}

std::uint64_t size_when_copied_in(const bytes& data) {
  test_store store;
  store.put("file", data);
  store->compact();
  return block_bytes(store);
}

std::vector<block_row> blocks_of(test_store& store) {
  return store->storage().metadata().read().index().blocks(block_id{}, index::database::no_limit);
}

std::size_t extent_count(test_store& store, inode_id id) {
  return store->storage().metadata().read().index().extents(id, 0, max_file_size).size();
}

TEST(settler, gives_each_type_its_codec_whatever_the_name) {
  test_store store;
  store.options.geometry = {};
  constexpr std::size_t size = 300'000;
  store.put("text.wav", samples::text(size));
  store.put("sound.txt", samples::numeric(size));
  store.put("program.jpg", samples::executable(size));
  store.put("noise.c", samples::random(size));
  EXPECT_EQ(store->stats().unsettled_bytes, 4 * size);
  store->settle();
  const fs::volume_stats stats = store->stats();
  EXPECT_EQ(stats.unsettled_bytes, 0U);
  for (const char* name : {"bwt", "delta", "lz", "raw"}) {
    EXPECT_EQ(stats.codecs.at(name).logical_bytes, size) << name;
  }
  EXPECT_EQ(store->stats(store.id_of("sound.txt")).codecs.begin()->first, "delta");
}

TEST(settler, compresses_text_that_follows_an_incompressible_start) {
  test_store store;
  bytes data = samples::random(4 * block_size);
  const bytes text = samples::text(12 * block_size);
  data.insert(data.end(), text.begin(), text.end());
  const inode_id id = store.create("file", {.mode = S_IFREG});
  store->data().extend(id, data.size());  // As fallocate does.
  store->data().write(id, 0, data);
  store->settle();
  EXPECT_EQ(store->stats().codecs.at("bwt").logical_bytes, text.size());
  EXPECT_EQ(store.get("file"), data);
}

TEST(settler, merges_files_that_trickle_in_with_few_rewrites) {
  test_store store;
  constexpr std::size_t count = 120;
  constexpr std::size_t size = 700;
  std::set<block_id> seen;
  std::uint64_t rewritten = 0;
  for (std::size_t i = 0; i < count; ++i) {
    store.put(fmt::format("{}.txt", i), samples::text(size, i));
    store->settle();
    for (const block_row& row : blocks_of(store)) {
      rewritten += seen.insert(row.id).second ? row.data_size : 0;
    }
  }
  EXPECT_LE(blocks_of(store).size(), count * size / (block_size / 2) + 4);
  EXPECT_LE(rewritten, 6 * count * size);
  EXPECT_EQ(store.get("77.txt"), samples::text(size, 77));
}

TEST(settler, stores_copies_once_also_when_they_come_later) {
  test_store store;
  const auto put_all = [&](const std::string& prefix) {
    store.put(prefix + "large", samples::text(5 * block_size + 3000));
    store.put(prefix + "noise", samples::random(5 * block_size + 3000));
    store.put(prefix + "small", samples::text(3000, 2));
  };
  put_all("a");
  put_all("b");
  store->compact();
  const std::uint64_t once = block_bytes(store);
  EXPECT_LT(once, 8 * block_size);
  store.reopen();
  put_all("c");
  store->compact();
  EXPECT_EQ(block_bytes(store), once);
  store.unlink("alarge");
  store->data().write(store.id_of("blarge"), 9, samples::random(9));
  store->compact();
  EXPECT_EQ(store.get("clarge"), samples::text(5 * block_size + 3000));
}

TEST(settler, compares_the_bytes_behind_a_fingerprint) {
  test_store store;
  const bytes data = samples::text(5000);
  const inode_id first = store.put("first", data);
  store->settle();
  store->data().write(first, 4000, samples::random(1));  // Its fingerprint is now stale.
  store->sync();
  store.put("second", data);
  store->settle();
  EXPECT_EQ(store.get("second"), data);
  EXPECT_NE(store.get("first"), data);
}

TEST(settler, keeps_clones_shared) {
  test_store store;
  const bytes data = samples::text(6 * block_size);
  const inode_id original = store.put("original", data);
  store->data().clone(original, 1234, store.put("clone", {}), 0, data.size() - 1234);
  store->compact();
  std::uint64_t in_blocks = 0;
  for (const block_row& row : blocks_of(store)) {
    in_blocks += row.data_size;
  }
  EXPECT_EQ(in_blocks, data.size());
  EXPECT_EQ(store.get("clone"), bytes(data.begin() + 1234, data.end()));
}

TEST(settler, leaves_incompressible_blocks_where_they_are) {
  test_store store;
  store.put("noise", samples::random(10 * block_size));
  store->settle();
  EXPECT_EQ(store->stats().unsettled_bytes, 0U);
  EXPECT_TRUE(store.files_ending(".data").empty());
}

TEST(settler, joins_incompressible_data_that_was_written_out_of_order) {
  test_store store;
  const bytes data = samples::random(4 * block_size);
  const inode_id id = store.put("noise", {});
  for (std::size_t offset = data.size(); offset > 0;) {
    offset -= 512;
    store->data().write(id, offset, byte_view{data}.subspan(offset, 512));
  }
  store->settle();
  EXPECT_EQ(extent_count(store, id), 4U);
  EXPECT_EQ(store.get("noise"), data);
}

TEST(settler, makes_a_log_synced_line_by_line_as_small_as_one_copied_in) {
  test_store store;
  const bytes data = samples::text(3 * block_size + 9000);
  const inode_id id = store.put("log", {});
  constexpr std::size_t line = 100;
  for (std::size_t done = 0; done < data.size(); done += line) {
    store->data().write(id, done,
                        byte_view{data}.subspan(done, std::min(line, data.size() - done)));
    done % 3000 == 0 ? store->settle() : store->sync();
  }
  store->settle();
  EXPECT_LE(block_bytes(store), size_when_copied_in(data) * 11 / 10);
  store->compact();
  EXPECT_EQ(block_bytes(store), size_when_copied_in(data));
  EXPECT_EQ(store.get("log"), data);
}

TEST(settler, gives_back_the_space_of_overwritten_bytes) {
  test_store store;
  const inode_id id = store.put("file", samples::random(40 * block_size));
  store->compact();
  const bytes zeros(block_size - block_size / 100);
  for (std::size_t i = 0; i < 40; ++i) {
    store->data().write(id, i * block_size, zeros);
  }
  store->settle();
  store->compact();
  std::uint64_t in_segments = 0;
  for (const fs::segment_info& segment : store->storage().segments().list()) {
    in_segments += segment.size;
  }
  EXPECT_LT(in_segments, 40 * block_size / 20);
}

TEST(settler, keeps_the_extents_of_a_randomly_overwritten_file_few) {
  test_store store;
  bytes data = samples::text(8 * block_size);
  const inode_id id = store.put("file", data);
  std::mt19937_64 random{1};
  for (int round = 0; round < 30; ++round) {
    for (int i = 0; i < 40; ++i) {
      const bytes patch = samples::text(512, random());
      const std::size_t offset = random() % (data.size() / 512) * 512;
      store->data().write(id, offset, patch);
      std::ranges::copy(patch, &data[offset]);
    }
    store->settle();
    ASSERT_LE(extent_count(store, id), 8 * 17U);
  }
  store->compact();
  EXPECT_EQ(extent_count(store, id), 8U);
  EXPECT_EQ(store.get("file"), data);
}

TEST(settler, rewrites_at_another_level_only_when_asked) {
  test_store store;
  store.put("file", samples::text(2 * block_size));
  store->compact();
  const auto before = blocks_of(store);
  store->compact();
  store->compact(level::standard);
  EXPECT_EQ(blocks_of(store), before);
  store->compact(level::max);
  for (const block_row& row : blocks_of(store)) {
    EXPECT_EQ(row.level, number(level::max));
  }
  EXPECT_EQ(store.get("file"), samples::text(2 * block_size));
}

TEST(settler, takes_codec_and_level_from_the_nearest_attribute) {
  test_store store;
  const auto codec_of = [&](const char* path) {
    const auto codecs = store->stats(store.id_of(path)).codecs;
    return codecs.size() == 1 ? codecs.begin()->first : "several";
  };
  const auto level_of = [&](const char* path) {
    const inode_id id = store.id_of(path);
    const auto view = store->storage().metadata().read();
    return level{view.index().block(view.index().extents(id, 0, 1).at(0).block).value().level};
  };
  const inode_id top = store.make_directory("top");
  store.make_directory("top/below");
  store->inodes().set_xattr(top, "user.pleat.codec", "raw");
  store->inodes().set_xattr(top, "user.pleat.level", "max");
  // They are small and equal, and would otherwise share their bytes.
  for (const char* path : {"plain", "top/below/inherits", "top/own"}) {
    store.put(path, samples::text(5000));
  }
  store->inodes().set_xattr(store.id_of("top/own"), "user.pleat.codec", "lz");
  store->settle();
  store->compact(level::fast);
  EXPECT_EQ(codec_of("top/below/inherits"), "raw");
  EXPECT_EQ(codec_of("top/own"), "lz");
  EXPECT_EQ(level_of("top/own"), level::max);
  EXPECT_EQ(level_of("plain"), level::fast);

  // What is settled follows a change at the next compact, and then stays.
  store->inodes().set_xattr(store.id_of("top/below"), "user.pleat.codec", "ppm");
  store.rename("top/own", "own");
  store->inodes().remove_xattr(store.id_of("own"), "user.pleat.codec");
  store->data().clone(store.id_of("own"), 0, store.put("top/clone", {}), 0, 5000);
  store->compact(level::standard);
  EXPECT_EQ(codec_of("top/below/inherits"), "ppm");
  EXPECT_EQ(codec_of("own"), codec_of("plain"));
  EXPECT_EQ(level_of("own"), level::standard);
  const auto before = blocks_of(store);
  store->compact();
  EXPECT_EQ(blocks_of(store), before);
  EXPECT_EQ(store.get("top/clone"), samples::text(5000));

  EXPECT_EQ(error_of([&] { store->inodes().set_xattr(top, "user.pleat.codec", "zip"); }), EINVAL);
  EXPECT_EQ(error_of([&] { store->inodes().set_xattr(top, "user.pleat.level", ""); }), EINVAL);
}

TEST(settler, leaves_what_keeps_being_overwritten_in_the_fast_codec_until_it_cools) {
  test_store store;
  bytes data = samples::text(8 * block_size);
  const inode_id database = store.put("database", data);
  const inode_id log = store.put("log", {});
  const bytes lines = samples::text(40 * 1000, 2);
  std::mt19937_64 random{1};
  for (std::size_t round = 0; round < 40; ++round) {
    store.seconds_passed += 30;
    for (int i = 0; i < 100; ++i) {
      const bytes patch = samples::text(512, random());
      const std::size_t offset = random() % (data.size() / 512) * 512;
      store->data().write(database, offset, patch);
      std::ranges::copy(patch, &data[offset]);
    }
    const std::size_t last_page = round * 1000 / 4096 * 4096;
    store->data().write(log, last_page,
                        byte_view{lines}.first((round + 1) * 1000).subspan(last_page));
    store->settle();
    ASSERT_LE(extent_count(store, database), 8 * 64U);
    ASSERT_EQ(store->stats(log).unsettled_bytes, 0U);
  }
  EXPECT_EQ(store->stats(database).unsettled_bytes, data.size());
  EXPECT_LT(block_bytes(store), data.size());
  const auto hot = blocks_of(store);
  store.seconds_passed += 500;
  store->settle();
  EXPECT_EQ(blocks_of(store), hot);
  store.seconds_passed += 101;
  store->settle();
  EXPECT_EQ(store->unsettled_bytes(), 0U);
  EXPECT_LT(store->stats(database).stored_bytes, size_when_copied_in(data) * 105 / 100);
  EXPECT_EQ(store.get("database"), data);
}

TEST(settler, once_writing_stops_comes_near_to_what_compact_gives_and_then_rests) {
  test_store store;
  store.options.geometry = {};
  const inode_id log = store.put("log", {});
  const bytes lines = samples::text(300 * 100);
  for (std::size_t i = 0; i < 300; ++i) {
    store.put(std::to_string(i), samples::text(3000, i + 2));
    store->data().write(log, 100 * i, byte_view{lines}.subspan(100 * i, 100));
    i % 10 == 9 ? store->settle() : store->sync();
  }
  store->polish();
  const std::uint64_t alone = store->stored_bytes();
  store.put("one more", samples::text(100));
  store->settle();
  const std::uint64_t changes = store.disk->change_count();
  store->polish();
  EXPECT_EQ(store.disk->change_count(), changes);
  store->compact();
  EXPECT_LT(alone, store->stored_bytes() * 103 / 100);
}

TEST(settler, does_nothing_to_a_settled_store) {
  test_store store;
  const inode_id original = store.put("a", samples::text(3 * block_size + 500));
  store->data().clone(original, 777, store.put("b", samples::text(900)), 100, 2 * block_size);
  store->settle();
  store->data().write(original, block_size, samples::random(block_size / 2 + 9));
  store->settle();
  const std::uint64_t changes = store.disk->change_count();
  store->settle();
  EXPECT_EQ(store.disk->change_count(), changes);
  store.close();  // This adds a closing record.
  const auto before = store.disk->all_contents();
  store.reopen().settle();
  store.close();
  EXPECT_TRUE(store.disk->all_contents() == before);
}

TEST(reclaimer, shrinks_an_emptied_store_to_almost_nothing) {
  test_store store;
  for (int i = 0; i < 4000; ++i) {
    store.put(fmt::format("{:0100}", i), samples::random(100, i));
  }
  store->settle();
  EXPECT_GT(store.disk->used_bytes(), 1'000'000U);
  for (const std::string& name : store.names_in("")) {
    store.unlink(name);
  }
  store.close();
  EXPECT_LT(store.disk->used_bytes(), 500'000U);
}

}  // namespace
}  // namespace pleat::testing
