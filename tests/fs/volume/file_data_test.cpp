// What reading and writing cost, in blocks decoded and in calls to the disk.

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "support/test_store.hpp"

namespace pleat::testing {
namespace {

TEST(reading, four_kib_in_a_large_file_decodes_one_block) {
  test_store store;
  store.options.threads = 2;  // Prefetching is on.
  const bytes data = samples::text(40 * block_size);
  const inode_id id = store.put("file", data);
  store->compact();
  store.reopen();
  bytes page(4096);
  store->data().read(id, 20 * block_size + 4096, page);
  EXPECT_TRUE(std::ranges::equal(page, byte_view{data}.subspan(20 * block_size + 4096, 4096)));
  EXPECT_EQ(store->blocks_decoded(), 1U);
}

TEST(reading, on_through_a_file_or_a_tree_has_the_next_blocks_decoded_ahead) {
  test_store store;
  const inode_id large = store.put("large", samples::text(40 * block_size));
  std::vector<inode_id> small(60);
  for (std::size_t i = 0; i < small.size(); ++i) {
    small[i] = store.put(fmt::format("{}.{}", i, i % 7), samples::text(5000, i + 2));
  }
  store->compact();
  store.options.threads = 2;
  const auto comes_to = [&](std::uint64_t blocks) {
    for (int tries = 0; tries < 60'000 && store->blocks_decoded() < blocks; ++tries) {
      std::this_thread::sleep_for(std::chrono::milliseconds{1});
    }
    return store->blocks_decoded() >= blocks;
  };
  store.reopen();
  bytes data(block_size);
  for (std::size_t i = 0; i < 8; ++i) {
    store->data().read(large, i * block_size, data);
  }
  EXPECT_TRUE(comes_to(8 + 6));
  store.reopen();
  for (const inode_id id : std::span{small}.first(6)) {
    store->data().read(id, 0, data);
  }
  EXPECT_TRUE(comes_to(9));
}

TEST(writing, over_settled_data_decodes_nothing_and_costs_one_sync) {
  test_store store;
  const inode_id id = store.put("file", samples::text(4 * block_size));
  store->compact();
  store->data().write(id, 9, samples::random(9));
  store->sync();  // This one starts a segment.
  int reads = 0;
  int syncs = 0;
  store.disk->set_fault([&](simulated_disk::operation what, const std::string& name) {
    reads += what == simulated_disk::operation::read && name != fs::index_name ? 1 : 0;
    syncs += what == simulated_disk::operation::sync ? 1 : 0;
    return 0;
  });
  store->data().write(id, block_size + 100, samples::random(100));
  store->sync();
  store->sync();
  store.disk->set_fault(nullptr);
  EXPECT_EQ(reads, 0);
  EXPECT_EQ(syncs, 1);
}

}  // namespace
}  // namespace pleat::testing
