#include <gtest/gtest.h>

#include "disk/overlay_disk.hpp"
#include "disk/quarantine.hpp"
#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

TEST(overlay_disk, behaves_as_a_file_and_leaves_its_base_alone) {
  const auto base = std::make_shared<simulated_disk>();
  const bytes original = samples::random(20'000);
  base->overwrite("file", original);
  fs::overlay_disk overlay{base};
  const auto file = overlay.open("file", io::open_mode::existing);
  bytes expected = original;
  std::mt19937_64 random{1};
  for (int step = 0; step < 200; ++step) {
    const std::size_t offset = random() % 25'000;
    if (step % 8 == 7) {
      file->truncate(offset);
      expected.resize(offset);
    } else {
      const bytes data = samples::random(1 + random() % 6000, step);
      file->write(offset, data);
      expected.resize(std::max(expected.size(), offset + data.size()));
      std::ranges::copy(data, &expected[offset]);
    }
    bytes found(40'000);
    found.resize(file->read(0, found));
    ASSERT_EQ(found, expected) << step;
  }
  overlay.remove("file");
  EXPECT_EQ(base->contents_of("file"), original);
}

TEST(keep_original, without_hard_links_copies_past_bad_sectors_or_leaves_nothing) {
  simulated_disk disk;
  disk.overwrite("file", samples::random(10'000));
  disk.set_fault([](simulated_disk::operation what, const std::string& name) {
    return name != "file" ? 0 : what == simulated_disk::operation::change_name ? EPERM : EIO;
  });
  EXPECT_EQ(disk.contents_of(fs::keep_original(disk, "file")), bytes(10'000));
  disk.set_capacity(disk.used_bytes() + 5000);
  EXPECT_EQ(error_of([&] { fs::keep_original(disk, "file"); }), ENOSPC);
  EXPECT_EQ(disk.list().size(), 2U);
}

}  // namespace
}  // namespace pleat::testing
