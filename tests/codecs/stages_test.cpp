// Detection and choice, and the stages of `bwt` and `lz` against plain models of them.

#include <algorithm>
#include <numeric>
#include <random>
#include <string>

#include <gtest/gtest.h>

#include "codecs/arrays.hpp"
#include "entropy/bits.hpp"
#include "entropy/rans.hpp"
#include "lz/arrays.hpp"
#include "lz/engines.hpp"
#include "lz/lifting.hpp"
#include "lz/novelty.hpp"
#include "lz/unwind.hpp"
#include "registry.hpp"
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

std::size_t size_by(codec id, byte_view data) {
  return encode_block(data, {id}).size();
}

void put_text(bytes& out, const std::string& text) {
  out.insert(out.end(), text.begin(), text.end());
}

bytes readings(std::size_t lines, const std::string& separator) {
  bytes table;
  for (std::size_t line = 0; line < lines; ++line) {
    put_text(table, std::to_string(100'000 + line) + separator);
    put_text(table, std::to_string(500'000 + 37 * line + arrays::noise(line, 9)) + separator);
    put_text(table, "station 7\n");
  }
  return table;
}

/// Rings of ink on white, one bit a pixel.
bytes page(std::size_t rows) {
  constexpr std::size_t width = 1000;
  constexpr std::size_t cell = 50;
  bytes pixels(rows * width / 8);
  for (std::size_t at = 0; at < rows * width; ++at) {
    const std::size_t name = at / width / cell * width + at % width / cell;
    const auto x = static_cast<int>(at % width % cell + arrays::noise(name, 9)) - 29;
    const auto y = static_cast<int>(at / width % cell + arrays::noise(name + cell, 9)) - 29;
    const int rim = x * x + y * y - 60 - static_cast<int>(arrays::noise(name + 2 * cell, 200));
    pixels[at / 8] |= rim >= 0 && rim < 130 ? 0x80U >> at % 8 : 0;
  }
  return pixels;
}

TEST(choice, gives_rows_to_table_and_pixels_to_bilevel) {
  for (const std::size_t size : {500, 5000}) {
    for (const bytes& table : {readings(size, ","), readings(size, "  ")}) {
      EXPECT_EQ(detect(table), content::text);
      EXPECT_EQ(chosen_for(table), codec::table) << size;
    }
    EXPECT_EQ(detect(page(size / 4)), content::numeric);
    EXPECT_EQ(chosen_for(page(size / 4)), codec::bilevel) << size;
  }
}

TEST(choice, tries_ppm_on_text_at_level_max_alone) {
  bytes source;
  for (std::size_t line = 0; line < 1000; ++line) {
    const std::string name = "item_" + std::to_string(arrays::noise(line, 40));
    put_text(source,
             line % 3 == 0 ? "if (" + name + " != nullptr) {\n" : "release(" + name + ");}\n");
  }
  EXPECT_NE(chosen_for(source), codec::ppm);
  EXPECT_EQ(chosen_for(source, level::max), codec::ppm);
}

TEST(choice, finds_repeats_beyond_the_window_of_quick_zstd) {
  const bytes once = samples::random(2'200'000);
  bytes data = once;
  put_bytes(data, byte_view{once}.first(300'000));
  EXPECT_LT(encode_block(data).size(), once.size() + 50'000);
}

TEST(choice, sees_that_far_repeats_of_hashes_suit_lz) {
  constexpr std::size_t hashes = 2500;
  constexpr std::size_t digits = 64;
  const bytes noise = samples::random(hashes * digits);
  bytes list;
  for (std::size_t line = 0; line < 3 * hashes; ++line) {
    for (const auto byte : byte_view{noise}.subspan(arrays::noise(line, hashes) * digits, digits)) {
      list.push_back("0123456789abcdef"[byte % 16]);
    }
    list.push_back(' ');
  }
  EXPECT_LT(size_by(codec::lz, list), size_by(codec::bwt, list) * 9 / 10);
  EXPECT_EQ(chosen_for(list), codec::lz);
}

TEST(novelty, counts_a_repeat_once) {
  const bytes once = samples::random(100'000);
  bytes twice = once;
  put_bytes(twice, once);
  EXPECT_NEAR(static_cast<double>(novelty(once, best_isa())), 100'000, 4000);
  EXPECT_NEAR(static_cast<double>(novelty(twice, best_isa())), 100'000, 4000);
  EXPECT_EQ(novelty(twice, best_isa()), novelty(twice, isa::portable));
  EXPECT_LT(novelty(bytes(100'000), best_isa()), 100);
}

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

TEST(lifting, finds_code_by_its_instructions) {
  const auto lifts = [](const bytes& data) {
    return lift_branches(data, best_isa()).targets[0].size();
  };
  EXPECT_GT(lifts(samples::executable(40'000)), 100);
  EXPECT_GT(lifts(arm64_code(0)), 4500);
  EXPECT_GT(lifts(arm64_code(3)), 4500);
  EXPECT_LT(lifts(samples::random(40'000)), 5);
  EXPECT_EQ(lifts(samples::text(40'000)), 0);
}

TEST(lifting, makes_calls_cheap) {
  const bytes code = arm64_code(2);
  const bytes block = encode_block(code, {codec::lz});
  EXPECT_LT(block.size(), 7000);
  EXPECT_TRUE(decode_block(block) == code);
}

TEST(lifting, is_undone_even_where_opcodes_and_markers_overlap) {
  constexpr std::array<std::uint8_t, 16> alphabet{0xE8, 0xE9, 0x8B, 0x05, 0x00, 0xFF, 0x15, 0x0F,
                                                  0x84, 0xD6, 0xD6, 0xA7, 0xA7, 0xA6, 0x90, 0x00};
  bytes data = samples::random(60'000);
  for (std::size_t at = 0; at < data.size(); ++at) {
    // Stretches of x86 alternate with those of ARM64, at each alignment in turn.
    const std::size_t stretch = at / 2500;
    const bool is_call = stretch % 2 != 0 && at % 4 == stretch / 2 % 4 && data[at] >= 128;
    data[at] = is_call ? 0x94 : alphabet[data[at] % alphabet.size()];
  }
  const lifted_code lifted = lift_branches(data, best_isa());
  for (const auto& list : lifted.targets) {
    EXPECT_GT(list.size(), 500);
  }
  bytes back(data.size());
  std::ranges::copy(lifted.rest, back.end() - std::ssize(lifted.rest));
  restore_branches(lifted.targets, lifted.rest.size(), back);
  EXPECT_TRUE(back == data);
}

/// As in an ELF file: an address that rises, a constant, and another address.
bytes relocations(std::size_t entries) {
  const auto rising = [](std::size_t at) { return 0x40'0000 + 24 * at + 8 * arrays::noise(at, 2); };
  const auto constant = [](std::size_t /*at*/) -> std::uint64_t { return 8; };
  const auto steady = [](std::size_t at) -> std::uint64_t { return 0x1000 + 176 * at; };
  return arrays::records(entries, {{{8}, rising}, {{8}, constant}, {{8}, steady}});
}

/// Records for functions that lie end to end, all with the header at the start.
bytes unwind_table(std::size_t entries) {
  bytes table;
  std::uint32_t function = 0xFFF0'0000;
  for (std::size_t index = 0; index < entries; ++index) {
    const auto place = static_cast<std::uint32_t>(table.size());
    const auto size = static_cast<std::uint32_t>(16 + 4 * arrays::noise(index, 4));
    const auto extent = static_cast<std::uint32_t>(16 + 48 * arrays::noise(index + entries, 8));
    for (const std::uint32_t word : {size, place + 4, function - place, extent}) {
      put_fixed(table, word);
    }
    table.resize(place + 4 + size, 0x41);
    function += extent;
  }
  return table;
}

TEST(arrays_filter, turns_an_array_among_other_data) {
  bytes data = samples::text(3001);
  put_bytes(data, relocations(6000));
  put_bytes(data, samples::random(1000));
  bytes changed = data;
  const bytes list = filter_arrays(changed, best_isa());
  restore_arrays(list, changed);
  EXPECT_TRUE(changed == data);
  EXPECT_LT(size_by(codec::lz, data), 7500);
  bytes text = samples::text(20'000);
  EXPECT_TRUE(filter_arrays(text, best_isa()).empty());
}

TEST(unwind_filter, leaves_little_of_the_distances) {
  bytes data = samples::random(1001);
  put_bytes(data, unwind_table(3000));
  bytes changed = data;
  const bytes list = filter_unwind_tables(changed);
  EXPECT_FALSE(changed == data);
  restore_unwind_tables(list, changed);
  EXPECT_TRUE(changed == data);
  EXPECT_LT(size_by(codec::lz, data), zstd_size(data, zstd_effort::strong) / 2);
}

TEST(lz, survives_damage_to_what_its_filters_store) {
  bytes data = unwind_table(60);
  put_bytes(data, relocations(150));
  put_bytes(data, samples::executable(3000));
  put_bytes(data, byte_view{arm64_code(0)}.first(3000));
  const codec_entry& lz = codec_for(codec::lz);
  bytes payload;
  lz.encode(data, level::standard, best_isa(), payload);
  std::size_t refused = 0;
  for (std::size_t bit = 0; bit < payload.size() * 8; bit += bit < 400 ? 1 : 11) {
    bytes damaged = payload;
    damaged[bit / 8] ^= 1U << bit % 8;
    try {
      lz.decode(damaged, best_isa(), data);
    } catch (const error&) {
      ++refused;
    }
  }
  EXPECT_GT(refused, 200);
}

}  // namespace
}  // namespace pleat::detail
