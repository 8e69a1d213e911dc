// The two maps for millions of ids, against std::map.

#include <gtest/gtest.h>

#include <random>

#include "base/chunked_map.hpp"
#include "check/spilling_map.hpp"

namespace pleat::testing {
namespace {

using plain_map = std::map<std::uint64_t, std::uint64_t>;
using pairs = std::vector<std::pair<std::uint64_t, std::uint64_t>>;

TEST(chunked_map, agrees_with_a_plain_map) {
  std::mt19937_64 random{1};
  fs::chunked_map<std::uint64_t, std::uint64_t> map;
  plain_map expected;
  for (int step = 0; step < 20'000; ++step) {
    const std::uint64_t id = random() % 40 * 1000 + random() % (step % 2 == 0 ? 3 : 600);
    ASSERT_EQ(map.contains(id), expected.contains(id));
    if (random() % 2 == 0) {
      ASSERT_EQ(map[id] += step, expected[id] += step);
    } else {
      map.erase(id);
      expected.erase(id);
    }
  }
  pairs seen;
  const auto note = [&](auto id, auto value) { return seen.emplace_back(id, value), true; };
  map.visit_from(20'300, note);
  EXPECT_EQ(std::exchange(seen, {}), pairs(expected.lower_bound(20'300), expected.end()));
  map.visit_backwards(note);
  EXPECT_EQ(seen, pairs(expected.rbegin(), expected.rend()));
}

TEST(spilling_map, agrees_with_a_plain_map_in_little_memory) {
  std::mt19937_64 random{1};
  fs::spilling_map<std::uint64_t, std::uint64_t> map{2000};
  plain_map expected;
  for (int step = 1; step < 20'000; ++step) {
    const std::uint64_t id = random() % 40 * 1000 + random() % 100;
    ASSERT_EQ(map.get(id), expected[id]);
    map.set(id, expected[id] += step);
  }
  pairs seen;
  map.visit_all([&](auto id, auto value) {
    seen.emplace_back(id, value);
    static_cast<void>(map.get(random() % 40'000));
  });
  EXPECT_EQ(seen, pairs(expected.begin(), expected.end()));
}

}  // namespace
}  // namespace pleat::testing
