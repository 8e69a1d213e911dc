// What `detect` makes of data, and which codec `auto` gives it to.

#include <algorithm>
#include <string>

#include <gtest/gtest.h>

#include "codecs/arrays.hpp"
#include "lz/novelty.hpp"
#include "support/samples.hpp"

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

}  // namespace
}  // namespace pleat::detail
