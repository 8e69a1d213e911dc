// Detection and choice, and the stages of `bwt` and `lz` against plain models of them.

#include <algorithm>
#include <numeric>
#include <random>
#include <string>

#include <gtest/gtest.h>

#include "codecs/arrays.hpp"
#include "entropy/bits.hpp"
#include "lz/branches.hpp"
#include "support/samples.hpp"
#include "text/long_matches.hpp"
#include "text/suffix_sort.hpp"

namespace pleat::detail {
namespace {

codec chosen_for(byte_view data, level effort = level::standard) {
  const bytes block = encode_block(data, {codec::automatic, effort});
  EXPECT_TRUE(std::ranges::equal(decode_block(block), data));
  return read_block_header(block).codec;
}

TEST(detection, tells_the_kinds_apart_at_any_size) {
  for (const std::size_t size : {500, 4000, 100'000}) {
    for (std::uint64_t seed = 1; seed <= 3; ++seed) {
      EXPECT_EQ(detect(samples::text(size, seed)), content::text) << size;
      EXPECT_EQ(detect(samples::numeric(size, seed)), content::numeric) << size;
      EXPECT_EQ(detect(samples::executable(size, seed)), content::binary) << size;
      EXPECT_EQ(detect(samples::random(size, seed)), content::incompressible) << size;
    }
    EXPECT_EQ(detect(arrays::mixed(size)), content::numeric) << size;
  }
  EXPECT_EQ(detect({}), content::text);
  EXPECT_EQ(detect(bytes{'h', 'i', '\n'}), content::text);
}

TEST(detection, takes_other_encodings_and_padding_for_text) {
  const bytes text = samples::text(8000);
  bytes wide;
  bytes cyrillic;
  bytes padded = text;
  for (std::size_t at = 0; at < text.size(); ++at) {
    wide.insert(wide.end(), {text[at], 0});
    cyrillic.push_back(text[at] >= 'a' ? static_cast<std::uint8_t>(text[at] + 0x80) : text[at]);
    padded[at] = at % 1024 < 700 ? text[at] : 0;
  }
  EXPECT_EQ(detect(wide), content::text);
  EXPECT_EQ(detect(cyrillic), content::text);
  EXPECT_EQ(detect(padded), content::text);
}

TEST(choice, gives_each_kind_its_codec) {
  constexpr std::size_t size = 150'000;
  EXPECT_EQ(chosen_for(samples::text(size)), codec::bwt);
  EXPECT_EQ(chosen_for(samples::numeric(size)), codec::delta);
  EXPECT_EQ(chosen_for(samples::executable(size)), codec::lz);
  EXPECT_EQ(chosen_for(samples::random(size)), codec::raw);
  EXPECT_EQ(chosen_for(samples::executable(size / 10)), codec::lz);
  EXPECT_EQ(chosen_for(samples::text(size), level::fast), codec::lz);
  EXPECT_EQ(chosen_for(samples::numeric(size), level::max), codec::delta);
  EXPECT_EQ(chosen_for({}), codec::raw);
}

TEST(choice, finds_repeats_in_what_looks_random_or_numeric) {
  for (bytes data : {samples::random(40'000), samples::numeric(40'000)}) {
    const bytes once = data;
    put_bytes(data, once);
    put_bytes(data, once);
    EXPECT_LT(encode_block(data).size(), once.size() + 200);
  }
}

TEST(choice, takes_aligned_columns_for_records) {
  bytes table;
  for (std::size_t line = 0; line < 3000; ++line) {
    const std::string text = std::to_string(100'000 + line) + "  " +
                             std::to_string(500'000 + 37 * line) + "  station 7\n";
    table.insert(table.end(), text.begin(), text.end());
  }
  EXPECT_EQ(chosen_for(table), codec::delta);
}

void expect_sorted_suffixes(const bytes& text) {
  std::vector<std::uint32_t> expected(text.size());
  std::iota(expected.begin(), expected.end(), 0);
  const std::string plain{text.begin(), text.end()};
  std::ranges::sort(expected, {},
                    [&](std::uint32_t at) { return std::string_view{plain}.substr(at); });
  std::vector<std::uint32_t> rows(text.size());
  sort_byte_suffixes(text, rows);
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
    for (const std::size_t size = 1 + next() % 90; text.size() < size;) {
      const std::size_t run = trial % 2 == 0 ? 1 : 1 + next() % 12;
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
  expect_sorted_suffixes(samples::random(10'000));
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
  bytes literals;
  const bytes matches = remove_long_matches(data, literals);
  EXPECT_LT(literals.size(), once.size() + 300);
  bytes back(data.size());
  std::ranges::copy(literals, back.end() - std::ssize(literals));
  restore_long_matches(matches, literals.size(), back);
  EXPECT_TRUE(back == data);
}

/// Calls to a few functions, from all over, after `lead` stray bytes.
bytes arm64_code(std::size_t lead) {
  const auto instruction = [](std::size_t at) -> std::uint64_t {
    const std::uint64_t target = arrays::noise(at, 16) * 999;
    return at % 2 == 0 ? 0xAA0003E0 + at % 7 : 0x94000000 | low_bits(target - at, 26);
  };
  bytes code(lead);
  put_bytes(code, arrays::records(10'000, {{{4}, instruction}}));
  return code;
}

TEST(branch_filters, are_chosen_by_the_instructions) {
  EXPECT_EQ(likely_branch_filter(samples::executable(40'000)), branch_filter::x86);
  EXPECT_EQ(likely_branch_filter(arm64_code(0)), branch_filter::arm64);
  EXPECT_EQ(likely_branch_filter(arm64_code(3)), branch_filter::last);
  EXPECT_EQ(likely_branch_filter(samples::random(40'000)), branch_filter::none);
  EXPECT_EQ(likely_branch_filter(samples::text(40'000)), branch_filter::none);
}

TEST(branch_filters, make_calls_cheap) {
  const bytes code = arm64_code(2);
  const bytes block = encode_block(code, {codec::lz});
  EXPECT_LT(block.size(), 7000);
  EXPECT_TRUE(decode_block(block) == code);
}

TEST(branch_filters, are_undone_even_where_opcodes_overlap) {
  constexpr std::array<std::uint8_t, 8> alphabet{0xE8, 0xE9, 0x8B, 0x05, 0x00, 0xFF, 0x94, 0x90};
  bytes data = samples::random(30'000);
  for (std::uint8_t& byte : data) {
    byte = alphabet[byte % alphabet.size()];
  }
  for (const auto filter : {branch_filter::x86, branch_filter::arm64, branch_filter::last}) {
    bytes changed = data;
    apply_branch_filter(filter, changed);
    EXPECT_FALSE(changed == data);
    undo_branch_filter(filter, changed);
    EXPECT_TRUE(changed == data);
  }
}

}  // namespace
}  // namespace pleat::detail
