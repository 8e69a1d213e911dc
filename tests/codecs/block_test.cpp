// The block format, and the properties that every codec in the registry must have.

#include <algorithm>
#include <array>
#include <string>

#include <gtest/gtest.h>

#include <pleat/codecs.hpp>

#include "codecs/arrays.hpp"
#include "codecs/payloads.hpp"
#include "support/samples.hpp"

namespace pleat {
namespace {

using payloads::payload_of;
using payloads::try_decode;

constexpr std::array levels{level::fast, level::standard, level::max};

bytes repeated(const bytes& unit, std::size_t size) {
  bytes out(size);
  for (std::size_t at = 0; at < size; ++at) {
    out[at] = unit[at % unit.size()];
  }
  return out;
}

/// One input of each kind, and the degenerate ones.
std::vector<bytes> inputs(std::size_t size) {
  bytes with_fills = samples::numeric(size);
  for (std::size_t at = 0; at < size; ++at) {
    with_fills[at] = at % 400 < 240 ? 0x80 : with_fills[at];
  }
  std::vector<bytes> all = samples::one_of_each(size);
  all.insert(all.end(), {arrays::mixed(size), with_fills, bytes(size, 0),
                         repeated(samples::text(size / 5 + 1), size)});
  return all;
}

class every_codec : public testing::TestWithParam<codec> {};

INSTANTIATE_TEST_SUITE_P(registry, every_codec,
                         testing::ValuesIn(all_codecs().begin(), all_codecs().end()),
                         [](const auto& test) { return std::string{name_of(test.param)}; });

TEST_P(every_codec, round_trips_every_kind_at_every_level) {
  for (const level effort : levels) {
    for (const bytes& data : inputs(20'001)) {
      const bytes block = encode_block(data, {GetParam(), effort}, 7);
      EXPECT_LE(block.size(), block_header_size + data.size());
      EXPECT_TRUE(decode_block(block, 7) == data);
    }
  }
}

TEST_P(every_codec, round_trips_small_sizes_even_where_it_loses) {
  for (std::size_t size = 0; size < 600; size += 1 + size / 6) {
    for (const bytes& data : inputs(size)) {
      const bytes payload = payload_of(GetParam(), data, level::standard);
      ASSERT_EQ(try_decode(GetParam(), payload, size), data) << size;
    }
  }
}

TEST_P(every_codec, gives_the_same_bytes_with_and_without_vector_code) {
  for (const bytes& data : inputs(12'000)) {
    const bytes payload = payload_of(GetParam(), data, level::standard);
    EXPECT_TRUE(payload_of(GetParam(), data, level::standard, detail::isa::portable) == payload);
    EXPECT_TRUE(try_decode(GetParam(), payload, data.size(), detail::isa::portable) == data);
  }
}

TEST_P(every_codec, refuses_every_truncation_and_bit_flip_of_a_block) {
  bytes block = encode_block(samples::text(400), {GetParam()});
  for (std::size_t size = 0; size < block.size(); ++size) {
    const byte_view cut = byte_view{block}.first(size);
    EXPECT_FALSE(block_is_intact(cut));
    EXPECT_THROW((void)decode_block(cut), error);
  }
  bytes data(400);
  for (std::size_t bit = 0; bit < block.size() * 8; ++bit) {
    block[bit / 8] ^= 1U << bit % 8;
    EXPECT_FALSE(block_is_intact(block));
    EXPECT_THROW(decode_block(block, data), error);
    block[bit / 8] ^= 1U << bit % 8;
  }
}

TEST_P(every_codec, refuses_every_truncation_of_a_bare_payload) {
  for (const bytes& data : inputs(700)) {
    const bytes payload = payload_of(GetParam(), data, level::standard);
    for (std::size_t size = 0; size < payload.size(); ++size) {
      ASSERT_FALSE(try_decode(GetParam(), byte_view{payload}.first(size), data.size())) << size;
    }
  }
}

TEST_P(every_codec, survives_damage_to_a_bare_payload) {
  // ppm has no part that only a larger input reaches, and is by far the slowest.
  const std::size_t size = GetParam() == codec::ppm ? 300 : 3000;
  for (const level effort : {level::standard, level::max}) {
    for (const bytes& data : inputs(size)) {
      payloads::expect_to_survive_damage(GetParam(), data, effort, 160, 100);
      EXPECT_NE(try_decode(GetParam(), payload_of(GetParam(), data, effort), size / 2), data);
    }
  }
}

TEST(block, header_is_as_documented) {
  const bytes block = encode_block(bytes{'a', 'b', 'c'}, {codec::raw});
  const bytes start{0, 0, 0, 0, 3, 0, 0, 0, 3, 0, 0, 0, 0x50, 0x39, 0x2F, 0x89};
  ASSERT_EQ(block.size(), block_header_size + 3);
  EXPECT_TRUE(std::equal(start.begin(), start.end(), block.begin()));
}

TEST(block, is_refused_under_another_id) {
  const bytes block = encode_block(samples::text(1000), {}, 41);
  EXPECT_TRUE(block_is_intact(block, 41));
  EXPECT_FALSE(block_is_intact(block, 42));
  EXPECT_THROW((void)decode_block(block, 42), error);
}

TEST(block, header_refuses_unknown_codecs_and_impossible_sizes) {
  for (const std::size_t at : {0, 1, 2, 3, 7, 11}) {
    bytes block = encode_block(samples::text(1000));
    block[at] = 0xFF;
    EXPECT_THROW((void)read_block_header(block), error) << at;
  }
}

TEST(block, refuses_too_much_data_and_a_buffer_of_the_wrong_size) {
  EXPECT_THROW((void)encode_block(bytes(max_block_data_size + 1)), error);
  bytes data(99);
  EXPECT_THROW(decode_block(encode_block(samples::text(100)), data), error);
}

TEST(block, refuses_a_level_that_is_none) {
  EXPECT_THROW((void)encode_block(samples::text(100), {codec::raw, level{3}}), error);
}

TEST(block, fast_level_stores_what_barely_shrinks) {
  bytes data = samples::random(100'000);
  std::fill_n(data.begin(), 1000, 0);
  EXPECT_EQ(read_block_header(encode_block(data, {codec::lz, level::fast})).codec, codec::raw);
  std::fill_n(data.begin(), 4000, 0);
  EXPECT_EQ(read_block_header(encode_block(data, {codec::lz, level::fast})).codec, codec::lz);
}

TEST(names, parse_back) {
  for (const codec id : all_codecs()) {
    EXPECT_EQ(parse_codec(name_of(id)), id);
  }
  for (const level effort : levels) {
    EXPECT_EQ(parse_level(name_of(effort)), effort);
  }
  EXPECT_EQ(parse_codec("auto"), codec::automatic);
  EXPECT_EQ(parse_level("default"), level::standard);
  EXPECT_THROW((void)parse_codec("zip"), error);
}

TEST(names, an_unknown_one_lists_the_known) {
  try {
    (void)parse_level("best");
    FAIL();
  } catch (const error& failure) {
    EXPECT_STREQ(failure.what(), "unknown level 'best': use one of fast, default, max");
  }
}

}  // namespace
}  // namespace pleat
