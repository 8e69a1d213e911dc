// Honest archives: what goes in comes out, and what damage takes is named.

#include <gmock/gmock.h>

#include <fstream>
#include <pleat/volume.hpp>
#include <random>
#include <sstream>

#include "archive/open_archive.hpp"
#include "check/check.hpp"
#include "support/samples.hpp"
#include "support/test_archive.hpp"
#include "transfer/pack/list_source.hpp"
#include "transfer/pack/pack.hpp"
#include "volume/volume.hpp"

namespace pleat::testing {
namespace {

namespace files = std::filesystem;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Pair;

using file_map = std::map<std::string, bytes>;

void save(const files::path& path, byte_view data) {
  files::create_directories(path.parent_path());
  std::ofstream{path, std::ios::binary}.write(reinterpret_cast<const char*>(data.data()),
                                              std::ssize(data));
}

bytes rest_of(std::istream&& in) {
  std::ostringstream all;
  all << in.rdbuf();
  const std::string text = all.str();
  return {text.begin(), text.end()};
}

file_map files_in(const files::path& top) {
  file_map found;
  std::error_code missing;
  for (const auto& entry : files::recursive_directory_iterator{top, missing}) {
    if (!entry.is_directory()) {
      found[entry.path().lexically_relative(top)] = rest_of(std::ifstream{entry.path()});
    }
  }
  return found;
}

class archives : public ::testing::Test {
 protected:
  void put(const std::string& name, bytes data) {
    save(scratch_ / "source" / name, data);
    source_[name] = std::move(data);
  }

  void put_mixture() {
    put("large", samples::text(40'000));
    put("copy/large", samples::text(40'000));
    put("noise", samples::random(9'000));
    put("sound", samples::numeric(20'000));
    put("empty", {});
    for (std::size_t i = 1; i <= 12; ++i) {
      put("small/" + std::to_string(i) + ".txt", samples::text(300 * i, i));
    }
  }

  /// `after_listing` may change the source.
  bytes pack(
      unsigned threads = 2, const std::function<void()>& after_listing = [] {}) {
    const auto note = [&](const std::string& path, std::string_view cause) {
      problems_[path] = cause;
    };
    const fs::transfer_options transfer{.threads = threads, .problem = note};
    fs::source_tree source = fs::list_source(scratch_ / "source", {}, transfer);
    after_listing();
    bytes archive;
    const auto append = [&](byte_view more) {
      archive.insert(archive.end(), more.begin(), more.end());
    };
    fs::pack(source, append, coding_, sizes_, transfer);
    return archive;
  }

  file_map unpack(byte_view archive, unsigned threads = 0) {
    files::remove_all(scratch_ / "out");
    outcome_ = unpack_from_memory(archive, scratch_ / "out", threads);
    return files_in(scratch_ / "out");
  }

  static std::unique_ptr<fs::volume> open(byte_view archive) {
    return fs::open_archive(file_holding(archive), {.threads = 0});
  }

  static fs::check_report check(byte_view archive) {
    fs::check_report report =
        fs::check_archive(file_holding(archive), {.threads = 0}, {}, [](auto, auto) {});
    EXPECT_EQ(report.problems,
              fs::check_open_store(open(archive)->storage(), {}, [](auto, auto) {}).problems);
    return report;
  }

  /// Each file is restored as it was, or else is named, both by `unpack` and by `check`; and
  /// nothing else is left. Returns how many are lost.
  std::size_t expect_each_restored_or_named(byte_view archive) {
    file_map expected = source_;
    const file_map restored = unpack(archive);
    std::vector<std::string> named;
    for (const auto& [path, cause] : outcome_.problems) {
      EXPECT_EQ(expected.erase(path), 1) << path;
      named.push_back(path);
    }
    EXPECT_TRUE(restored == expected);
    const fs::check_report report = check(archive);
    EXPECT_FALSE(report.is_clean());
    std::vector<std::string> damaged;
    for (const fs::damaged_file& file : report.damaged_files) {
      damaged.push_back(file.path);
    }
    EXPECT_EQ(damaged, named);
    return named.size();
  }

  /// Where each record's frames are.
  static std::map<std::uint64_t, fs::byte_range> records_in(byte_view archive) {
    std::map<std::uint64_t, fs::byte_range> records;
    fs::scan_frames(*file_holding(archive), fs::archive_place(0), [&](const fs::frame& found) {
      if (found.kind == fs::frame_kind::record) {
        records.try_emplace(found.id, fs::byte_range{found.offset}).first->second.end = found.end();
      }
    });
    return records;
  }

  static bytes with_zeros(bytes archive, fs::byte_range range) {
    std::ranges::fill(byte_span{archive}.subspan(range.begin, range.size()), 0);
    return archive;
  }

  scratch_directory scratch_;
  file_map source_;
  options coding_{.level = level::fast};
  fs::block_sizes sizes_{16 << 10, 8 << 10};
  std::map<std::string, std::string> problems_;
  unpack_outcome outcome_;
};

TEST_F(archives, come_out_the_same_at_any_thread_count) {
  coding_ = {};
  put_mixture();
  const bytes archive = pack(1);
  for (const unsigned threads : {0, 2, 7}) {
    EXPECT_EQ(pack(threads), archive);
    EXPECT_TRUE(unpack(archive, threads) == source_);
    EXPECT_THAT(outcome_.faults, IsEmpty());
    EXPECT_THAT(outcome_.problems, IsEmpty());
  }
  EXPECT_THAT(problems_, IsEmpty());
  EXPECT_TRUE(check(archive).is_clean());
}

TEST_F(archives, store_equal_files_once_and_only_those) {
  sizes_ = {64 << 10, 64 << 10};
  const bytes noise = samples::random(300'000);
  // These agree in size and at both ends, where twins are first told apart.
  for (std::uint8_t i = 0; i < 24; ++i) {
    bytes nearly = noise;
    nearly[150'000] = i % 12;
    put(std::to_string(i) + (i % 5 == 0 ? ".a" : "/b"), nearly);
  }
  put("few/1", samples::random(200'000, 2));
  put("few/2.x", samples::random(200'000, 2));
  bytes nearly = samples::random(200'000, 2);
  ++nearly[100'000];
  put("few/3", nearly);
  const bytes archive = pack();
  EXPECT_TRUE(unpack(archive, 2) == source_);
  EXPECT_LT(archive.size(), 12 * 300'000 + 200'000 + (64 << 10) + 20'000);
}

TEST_F(archives, keep_the_best_of_files_that_change_after_listing) {
  put_mixture();
  const bytes archive = pack(2, [&] {
    put("small/1.txt", samples::text(50'000, 9));
    put("small/2.txt", {});
    put("empty", {1, 2, 3});
    put("large", samples::text(40'000, 9));
    files::last_write_time(scratch_ / "source/large", {});
    files::remove(scratch_ / "source/noise");
    files::remove(scratch_ / "source/sound");
    files::create_symlink("large", scratch_ / "source/sound");
  });
  source_.erase("noise");
  source_.erase("sound");
  EXPECT_THAT(
      problems_,
      ElementsAre(Pair("empty", HasSubstr("changed")), Pair("large", HasSubstr("changed")),
                  Pair("noise", HasSubstr("No such file")),
                  Pair("small/1.txt", HasSubstr("changed")),
                  Pair("small/2.txt", HasSubstr("changed")), Pair("sound", HasSubstr("symbolic"))));
  EXPECT_TRUE(unpack(archive) == source_);
  EXPECT_THAT(outcome_.problems, IsEmpty());
  EXPECT_TRUE(check(archive).is_clean());
  EXPECT_EQ(open(archive)->stats().files, source_.size());
}

TEST_F(archives, withdraw_a_file_that_shrinks_while_it_is_read) {
  put("kept", samples::text(100));
  put("shrinking", samples::random(400'000));
  const auto note = [&](const std::string& path, std::string_view cause) {
    problems_[path] = cause;
  };
  const auto shrink = [&](std::uint64_t done, std::uint64_t /*total*/) {
    if (done > 50'000) {
      files::resize_file(scratch_ / "source/shrinking", 10);
    }
  };
  const fs::transfer_options transfer{.threads = 0, .problem = note, .progress = shrink};
  fs::source_tree source = fs::list_source(scratch_ / "source", {}, transfer);
  bytes archive;
  fs::pack(
      source, [&](byte_view more) { archive.insert(archive.end(), more.begin(), more.end()); },
      coding_, sizes_, transfer);
  EXPECT_THAT(problems_, ElementsAre(Pair("shrinking", HasSubstr("shrank"))));
  source_.erase("shrinking");
  EXPECT_TRUE(unpack(archive) == source_);
  EXPECT_THAT(outcome_.problems, IsEmpty());
  EXPECT_TRUE(check(archive).is_clean());
  EXPECT_EQ(open(archive)->stats().files, 1);
}

TEST_F(archives, lose_nothing_to_a_flipped_bit_outside_the_blocks) {
  put("a", samples::text(200));
  put("b/c", samples::text(100));
  const bytes archive = pack();
  std::size_t harmless = 0;
  for (std::size_t at = 0; at < archive.size(); ++at) {
    SCOPED_TRACE(at);
    bytes damaged = archive;
    damaged[at] ^= static_cast<std::uint8_t>(1 << at % 8);
    harmless += expect_each_restored_or_named(damaged) == 0 ? 1 : 0;
  }
  const fs::volume_stats stats = open(archive)->stats();
  EXPECT_EQ(archive.size() - harmless, stats.codecs.at("lz").stored_bytes - fs::frame_header_size);
}

TEST_F(archives, lose_only_the_files_of_a_damaged_block) {
  put_mixture();
  const bytes archive = pack();
  for (std::size_t at = 0; at < archive.size(); at += 997) {
    SCOPED_TRACE(at);
    bytes damaged = archive;
    damaged[at] ^= 4;
    EXPECT_LT(expect_each_restored_or_named(damaged), source_.size() / 2);
  }
}

TEST_F(archives, name_all_that_a_cut_has_taken) {
  put_mixture();
  const bytes archive = pack();
  const std::uint64_t tree_end = records_in(archive).at(1).end;
  std::size_t lost = source_.size();
  const auto step_from = [&](std::size_t size) { return size + 999 > archive.size() ? 37 : 499; };
  for (std::size_t size = tree_end; size < archive.size(); size += step_from(size)) {
    SCOPED_TRACE(size);
    const std::size_t now_lost = expect_each_restored_or_named(byte_view{archive}.first(size));
    EXPECT_LE(now_lost, std::exchange(lost, now_lost));
    EXPECT_THAT(outcome_.faults, Contains(HasSubstr("cut short")));
  }
  EXPECT_EQ(lost, 0);
  EXPECT_THAT(unpack(byte_view{archive}.first(40)), IsEmpty());
  EXPECT_THAT(outcome_.faults, ElementsAre(HasSubstr("list of its files")));
}

TEST_F(archives, never_give_zeros_for_lost_data) {
  put_mixture();
  const bytes archive = pack();
  const bytes damaged = with_zeros(archive, records_in(archive).at(2));
  EXPECT_EQ(expect_each_restored_or_named(damaged), source_.size() - 1);
  const auto volume = open(damaged);
  const inode_id file = volume->look_up_file("large").id;
  bytes data(10);
  EXPECT_THROW(volume->data().read(file, 5, data), error);
  EXPECT_EQ(volume->data().next_data(file, 5), 5);
  EXPECT_EQ(volume->data().next_hole(file, 5), 40'000);
}

TEST_F(archives, of_many_names_outlast_a_bad_sector_in_their_list) {
  for (int i = 0; i < 500; ++i) {
    put(std::to_string(i), samples::text(i % 50 == 0 ? 100 : 0, i));
  }
  const bytes archive = pack();
  for (std::uint64_t at = 0; at + 4096 <= records_in(archive).at(1).end; at += 4096) {
    EXPECT_EQ(expect_each_restored_or_named(with_zeros(archive, {at, at + 4096})), 0);
  }
}

TEST(slices, outlast_a_bad_sector_anywhere) {
  for (const std::size_t size : {8192, 8193, 13'000, 70'001, 200'000}) {
    const bytes record = samples::random(size);
    const fs::slicing layout{size};
    const std::vector<bytes> slices = layout.cut(record_id{1}, record);
    EXPECT_GT(layout.frame_size(), fs::slicing::sector_size);
    for (std::size_t first = 0; first + 1 < slices.size(); ++first) {
      std::vector<bytes> left = slices;
      left[first].clear();
      EXPECT_EQ(layout.join(left), record);
      left[first + 1].clear();
      EXPECT_EQ(layout.join(left), record);
    }
  }
}

TEST_F(archives, with_trailing_bytes_or_a_newer_version_say_so) {
  put("a", samples::text(200));
  bytes archive = pack();
  archive.push_back(0);
  EXPECT_EQ(expect_each_restored_or_named(archive), 0);
  EXPECT_THAT(outcome_.faults, ElementsAre(HasSubstr("not part of it")));
  std::ranges::copy(fs::make_archive_header(fs::archive_format_version + 1), archive.begin());
  EXPECT_THAT([&] { open(archive); },
              ::testing::ThrowsMessage<error>(HasSubstr("archive format version 2 is newer")));
}

TEST_F(archives, open_through_the_public_header) {
  put_mixture();
  files::create_symlink("../large", scratch_ / "source/small/link");
  files::create_symlink("../..", scratch_ / "source/small/out");
  save(scratch_ / "archive", pack());
  const volume opened{scratch_ / "archive"};
  std::vector<std::string> paths;
  for (const volume_entry& entry : opened.list()) {
    paths.push_back(entry.path);
  }
  EXPECT_THAT(paths, ElementsAre("copy", "empty", "large", "noise", "small", "sound"));
  file_map found;
  for (const volume_entry& entry : opened.list_all("/")) {
    if (entry.type == files::file_type::regular) {
      found[entry.path] = rest_of(opened.open(entry.path));
    }
  }
  EXPECT_TRUE(found == source_);
  EXPECT_EQ(opened.status("./small//link").target, "../large");
  EXPECT_EQ(opened.open("small/link").size(), 40'000);
  EXPECT_TRUE(opened.exists("small/out"));
  EXPECT_FALSE(opened.exists("small/out/archive"));
  EXPECT_FALSE(opened.exists("large/a"));
  EXPECT_THAT([&] { (void)opened.open("small"); },
              ::testing::ThrowsMessage<error>("small: Is a directory"));
  EXPECT_THAT([&] { volume{scratch_ / "source/large"}; },
              ::testing::ThrowsMessage<error>(HasSubstr("large: not a pleat archive")));
  EXPECT_THAT(opened.warnings(), IsEmpty());
}

TEST_F(archives, give_streams_that_seek_and_outlive_their_volume) {
  const bytes data = samples::text(300'000);
  put("file", data);
  bytes archive = pack();
  save(scratch_ / "archive", archive);
  volume_file first = volume{scratch_ / "archive"}.open("file");
  volume_file in{std::move(first)};
  std::mt19937 next{1};
  for (int round = 0; round < 200; ++round) {
    const std::size_t at = round % 2 == 0 ? 1 + next() % (data.size() - 1) : 1 << 16;
    in.seekg(static_cast<std::streamoff>(at - data.size()), std::ios::end);
    ASSERT_EQ(in.tellg(), at);
    ASSERT_EQ(in.unget().get(), data[at - 1]);
    ASSERT_EQ(in.get(), data[at]);
  }
  EXPECT_EQ(in.seekg(data.size() + 5).get(), EOF);
  EXPECT_FALSE(in.bad());

  archive[archive.size() / 2] ^= 1;
  save(scratch_ / "archive", archive);
  in = volume{scratch_ / "archive"}.open("file");
  EXPECT_TRUE(in.ignore(std::ssize(data)).bad());
  EXPECT_THAT(in.failure(), HasSubstr("file: the block at byte"));
}

}  // namespace
}  // namespace pleat::testing
