#include <gtest/gtest.h>

#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

using fs::frame_kind;
using fs::segment_kind;

TEST(segments, are_scanned_past_damage_but_not_into_a_stored_copy_of_themselves) {
  simulated_disk disk;
  fs::segment_set segments{disk, {1}, 1 << 20};
  segments.append(segment_kind::log, frame_kind::record, 1, samples::random(100));
  const auto copy =
      segments.append(segment_kind::log, frame_kind::block, 2, disk.contents_of("00000001.log"));
  segments.append(segment_kind::log, frame_kind::block, 3, samples::random(400'000));
  segments.append(segment_kind::log, frame_kind::record, 4, samples::random(10));
  bytes contents = disk.contents_of("00000001.log");
  contents[copy.where.offset] ^= 1;
  contents[copy.where.end() + 5] ^= 1;
  disk.overwrite("00000001.log", contents);
  std::vector<std::uint64_t> found;
  segments.scan(segment_id{1}, 0, [&](const fs::frame& each) { found.push_back(each.id); });
  EXPECT_EQ(found, (std::vector<std::uint64_t>{1, 4}));
}

TEST(segments, stay_while_pinned_and_when_they_are_another_stores) {
  simulated_disk disk;
  fs::segment_set segments{disk, {1}, 1};
  auto placed = segments.append(segment_kind::data, frame_kind::block, 1, samples::random(9));
  EXPECT_FALSE(segments.remove(segment_id{1}));
  fs::segment_set other{disk, {2}, 1};
  other.remove(segment_id{1});
  EXPECT_TRUE(disk.exists("00000001.data"));
  placed.pin.reset();
  EXPECT_TRUE(segments.remove(segment_id{1}));
  EXPECT_FALSE(disk.exists("00000001.data"));
}

TEST(segments, judge_an_archives_frame_headers_and_take_a_bad_sector_for_damage) {
  simulated_disk disk;
  bytes archive = fs::make_archive_header();
  const std::uint64_t offset = archive.size();
  std::ranges::copy(fs::make_frame(fs::archive_place(offset), frame_kind::block, 1, bytes(9)),
                    std::back_inserter(archive));
  disk.overwrite("00000001.data", archive);
  fs::segment_set segments{disk, fs::archive_uuid, 1};
  const auto is_intact = [&](std::uint64_t at) {
    return segments.headers_are_intact(fs::archive_segment, at, fs::read_errors::as_zeros);
  };
  EXPECT_TRUE(is_intact(offset));
  EXPECT_FALSE(is_intact(offset + 1));
  disk.set_fault([](auto /*operation*/, const std::string& /*name*/) { return EIO; });
  EXPECT_FALSE(is_intact(offset));
}

}  // namespace
}  // namespace pleat::testing
