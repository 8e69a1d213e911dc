// The parts of `bwt`, against plain models of them.

#include <algorithm>
#include <numeric>
#include <random>
#include <string>

#include <gtest/gtest.h>

#include "entropy/rans.hpp"
#include "support/samples.hpp"
#include "text/long_matches.hpp"
#include "text/suffix_sort.hpp"

namespace pleat::detail {
namespace {

TEST(rans, codes_an_interval_of_every_size) {
  const auto odds_for = [](unsigned size) {
    distribution odds{};
    std::iota(odds.starts.begin() + 1, odds.starts.end(), size);
    return odds;
  };
  constexpr unsigned most = probability_one - token_count + 1;
  rans_encoder encoder{most};
  for (unsigned size = 1; size <= most; ++size) {
    encoder.put(odds_for(size), 0);
  }
  bytes coded;
  encoder.finish(coded);
  rans_decoder decoder{reader{coded}.section()};
  for (unsigned size = 1; size <= most; ++size) {
    ASSERT_EQ(decoder.get(portable_tag{}, odds_for(size)), 0) << size;
  }
  decoder.expect_end();
}

void expect_sorted_suffixes(const bytes& text) {
  std::vector<std::uint32_t> expected(text.size());
  std::iota(expected.begin(), expected.end(), 0);
  const std::string plain{text.begin(), text.end()};
  std::ranges::sort(expected, {},
                    [&](std::uint32_t at) { return std::string_view{plain}.substr(at); });
  std::vector<std::uint32_t> rows(text.size());
  sort_byte_suffixes(text, rows, text.size() % 2 == 0 ? best_isa() : isa::portable);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const std::uint32_t at = expected[row];
    ASSERT_EQ(rows[row] >> 8, at) << testing::PrintToString(text);
    ASSERT_TRUE(at == 0 || (rows[row] & 0xFF) == text[at - 1]);
  }
}

TEST(suffix_sort, agrees_with_a_plain_sort_on_small_alphabets) {
  constexpr std::array<std::uint8_t, 4> alphabet{0xFF, 0, 0xFE, 1};
  std::mt19937 next{1};
  for (std::size_t trial = 0; trial < 1500; ++trial) {
    bytes text;
    for (const std::size_t size = 1 + next() % 200; text.size() < size;) {
      const std::size_t run = trial % 2 == 0 ? 1 : 1 + next() % (trial % 8 == 1 ? 150 : 12);
      text.insert(text.end(), run, alphabet[next() % (2 + trial % 3)]);
    }
    ASSERT_NO_FATAL_FAILURE(expect_sorted_suffixes(text));
  }
}

TEST(suffix_sort, agrees_with_a_plain_sort_on_deep_recursion_and_on_noise) {
  bytes fibonacci{'a', 'b'};
  for (bytes shorter{'a'}; fibonacci.size() < 2000;) {
    const bytes before = fibonacci;
    put_bytes(fibonacci, shorter);
    shorter = before;
  }
  expect_sorted_suffixes(fibonacci);
  expect_sorted_suffixes(samples::text(10'000));
  bytes noise = samples::random(10'000);
  expect_sorted_suffixes(noise);
  put_bytes(noise, samples::random(6'000));  // Ties that take many rounds of doubling.
  expect_sorted_suffixes(noise);
}

TEST(bwt, round_trips_around_the_edges_of_its_pieces) {
  for (const std::size_t size : {8191, 8192, 8193, 8256, 262'144, 262'145}) {
    const bytes text = samples::text(size);
    EXPECT_TRUE(decode_block(encode_block(text, {codec::bwt})) == text) << size;
  }
}

TEST(long_matches, leave_one_copy_of_a_repeat_and_little_of_a_run) {
  const bytes once = samples::text(5000);
  bytes data = once;
  data.insert(data.end(), 100'000, 'x');
  put_bytes(data, once);
  const long_matches matches = find_long_matches(data, best_isa());
  bytes literals;
  for (const byte_view stretch : matches.literals) {
    put_bytes(literals, stretch);
  }
  EXPECT_LT(literals.size(), once.size() + 300);
  bytes back(data.size());
  std::ranges::copy(literals, back.end() - std::ssize(literals));
  restore_long_matches(matches.list, literals.size(), back);
  EXPECT_TRUE(back == data);
}

}  // namespace
}  // namespace pleat::detail
