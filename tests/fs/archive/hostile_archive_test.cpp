// Archives whose checksums are right and whose records lie.

#include <gmock/gmock.h>
#include <sys/stat.h>

#include <fstream>

#include "archive/open_archive.hpp"
#include "format/change_coding.hpp"
#include "support/test_archive.hpp"

namespace pleat::testing {
namespace {

using fs::record_role;
using rows = std::vector<change>;

const inode_row top_row{.id = root_inode, .mode = S_IFDIR | 0755};

rows operator+(rows first, const rows& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

rows link_named(std::uint64_t id, std::uint64_t parent, const std::string& name, std::uint64_t to) {
  return {entry_row{inode_id{parent}, entry_slot{id}, name, inode_id{to}}};
}

rows named(std::uint64_t id, std::uint64_t parent, const std::string& name, inode_row row) {
  row.id = inode_id{id};
  row.uid = ::geteuid();
  row.gid = ::getegid();
  return rows{row} + link_named(id, parent, name, id);
}

inode_row file_of(std::uint64_t size) {
  return {.mode = S_IFREG | 0644, .size = size, .allocated = size};
}

inode_row link_to(const std::string& target) {
  return {.mode = S_IFLNK | 0777, .size = target.size(), .target = target};
}

extent_row extent_of(std::uint64_t file, std::uint64_t offset, std::uint32_t length,
                     std::uint32_t block_offset = 0) {
  return {inode_id{file}, offset, length, block_id{1}, block_offset};
}

class hostile : public ::testing::Test {
 protected:
  static bytes forge(const rows& tree, const rows& data = {}) {
    return forged_archive{}
        .add(record_role::tree, rows{top_row} + tree)
        .add(record_role::data, data)
        .add(record_role::end, {})
        .data();
  }

  void expect_refused(const bytes& archive, const std::string& words) {
    const auto says_so = ::testing::ThrowsMessage<error>(::testing::HasSubstr(words));
    EXPECT_THAT([&] { static_cast<void>(fs::open_archive(file_holding(archive), {})); }, says_so);
    EXPECT_THAT([&] { unpack_from_memory(archive, scratch_ / "out"); }, says_so);
    EXPECT_TRUE(std::filesystem::is_empty(scratch_.path())) << words;
  }

  scratch_directory scratch_;
};

TEST_F(hostile, forging_can_be_honest) {
  const bytes archive = forge(named(3, 1, "a", file_of(5)) + link_named(4, 1, "b", 3),
                              {raw_block_row(1, 5), extent_of(3, 0, 5)});
  EXPECT_THAT(unpack_from_memory(archive, scratch_ / "out").faults, ::testing::IsEmpty());
  std::string text;
  std::ifstream{scratch_ / "out/b"} >> text;
  EXPECT_EQ(text, "xxxxx");
}

TEST_F(hostile, names_that_lead_elsewhere_are_refused) {
  for (const std::string& name :
       std::vector<std::string>{"..", ".", "", "../up", "/tmp/absolute", "a/b",
                                std::string{"a\0b", 3}, std::string(256, 'n')}) {
    expect_refused(forge(named(3, 1, name, file_of(0))), name.empty() ? "out of order" : "\"");
  }
  const rows link = named(3, 1, "a", link_to(".."));
  expect_refused(forge(link + named(4, 3, "b", file_of(0))), "no directory");
  expect_refused(forge(link + named(4, 1, "a", top_row)), "repeated");
  expect_refused(forge(link + named(4, 1, "b", top_row) + named(5, 4, "c", file_of(0)) +
                       named(6, 1, "a", top_row)),
                 "repeated");
  expect_refused(forge(link, {raw_block_row(1, 2), extent_of(3, 0, 2)}), "no file");
  expect_refused(forge(named(3, 1, "a", link_to({"a\0b", 3}))), "impossible target");
}

TEST_F(hostile, cycles_are_refused) {
  expect_refused(forge(named(3, 3, "self", top_row)), "before its directory");
  expect_refused(forge(named(3, 4, "a", top_row) + named(4, 3, "b", top_row)), "before its");
  expect_refused(forge(named(3, 1, "a", top_row) + link_named(4, 3, "up", 1)), "to a directory");
  expect_refused(forge(named(3, 1, "a", top_row) + named(3, 3, "b", top_row)), "out of order");
  expect_refused(forge(link_named(3, 1, "a", 9)), "leads to nothing");
}

TEST_F(hostile, absurd_sizes_are_refused) {
  expect_refused(forge(named(3, 1, "a", file_of(UINT64_MAX))), "impossible size");
  expect_refused(forge({}, {raw_block_row(1, 1U << 31)}), "impossible size");
  const bytes unbacked = forge(named(3, 1, "a", file_of(std::uint64_t{1} << 60)));
  EXPECT_THROW(static_cast<void>(fs::open_archive(file_holding(unbacked), {})), error);

  rows chain;
  for (std::uint64_t id = 3; id < fs::manifest::most_depth + 4; ++id) {
    for (change& row : named(id, id == 3 ? 1 : id - 1, "d", top_row)) {
      chain.push_back(std::move(row));
    }
  }
  expect_refused(forge(chain), "16,384 names");

  const std::string many = fs::encode_changes(rows(5000, drop_inode{}));
  expect_refused(
      forged_archive{}.add_batch(record_role::tree, bytes{many.begin(), many.end()}).data(),
      "more rows than");
  expect_refused(forged_archive{}.add_batch(record_role::tree, bytes(40 << 20)).data(),
                 "more bytes than");
}

TEST_F(hostile, extents_must_lie_within_their_files_and_blocks) {
  const rows file = named(3, 1, "a", file_of(10));
  const block_row block = raw_block_row(1, 10);
  expect_refused(forge(file, {block, extent_of(3, 0, 10, 1)}), "end of its block");
  expect_refused(forge(file, {block, extent_of(3, 1, 10)}), "end of its file");
  expect_refused(forge(file, {block, extent_of(3, UINT64_MAX, 2)}), "end of its file");
  expect_refused(forge(file, {block, extent_of(3, 0, 5), extent_of(3, 4, 5)}), "overlap");
  expect_refused(forge(file, {block, extent_of(3, 0, 10), extent_of(3, 0, 10)}), "end of its file");
  expect_refused(forge(file, {block, extent_of(9, 0, 10)}), "not in the tree");
  expect_refused(forge(file, {extent_of(3, 0, 10)}), "apart from its block");
  expect_refused(forge(file, {block, block}), "out of order");
  inode_row smaller = file_of(1);
  smaller.id = inode_id{3};
  expect_refused(forge(file, {block, extent_of(3, 5, 5), smaller}), "after its data has begun");
}

TEST_F(hostile, what_a_lost_record_held_goes_to_lost_and_found) {
  const bytes archive = forged_archive{}
                            .lose_record()
                            .add(record_role::tree, named(8, 5, "kept", file_of(4)) +
                                                        named(9, 5, "unsure", file_of(2)))
                            .add(record_role::data, {raw_block_row(1, 20), extent_of(8, 0, 4),
                                                     extent_of(6, 0, 0), extent_of(9, 0, 0)})
                            .add(record_role::end, {})
                            .data();
  const unpack_outcome outcome = unpack_from_memory(archive, scratch_ / "out");
  EXPECT_EQ(std::filesystem::file_size(scratch_ / "out/lost+found.5/kept"), 4);
  EXPECT_EQ(outcome.problems.size(), 1);
  EXPECT_TRUE(outcome.problems.contains("lost+found.5/unsure"));
  EXPECT_EQ(outcome.faults.size(), 3);
}

}  // namespace
}  // namespace pleat::testing
