// What `delta` finds in bytes that come with no description, and that every word comes back.

#include <array>
#include <limits>

#include <gtest/gtest.h>

#include "codecs/arrays.hpp"
#include "numeric/find_geometry.hpp"
#include "numeric/floats.hpp"
#include "numeric/mapping.hpp"
#include "numeric/regions.hpp"
#include "support/samples.hpp"

namespace pleat::detail {
namespace {

using arrays::noise;
using arrays::records;
using arrays::series;
using arrays::terrain;
using arrays::wave;
using arrays::word_of;
using word_list = std::vector<std::uint64_t>;

constexpr std::size_t count = 12'000;

/// Also checks the round trip.
double bits_per_record(const bytes& data) {
  const bytes block = encode_block(data, {codec::delta});
  EXPECT_TRUE(decode_block(block) == data);
  return 8.0 * static_cast<double>(block.size()) / count;
}

layout only_layout(byte_view data) {
  const std::vector<region> regions = find_regions(data, best_isa());
  EXPECT_EQ(regions.size(), 1);
  return regions.at(0).form.value();
}

word_list words_of(const auto& word) {
  word_list words(count);
  for (std::size_t index = 0; index < count; ++index) {
    words[index] = word(index);
  }
  return words;
}

mapping mapping_of(unsigned width, const auto& word) {
  const bytes data = records(count, {{{width}, word}});
  return find_mapping({data.data(), width, {width}, count});
}

TEST(layouts, width_byte_order_and_alignment_are_found) {
  for (const unsigned width : {2, 3, 4, 8}) {
    for (const bool big_endian : {false, true}) {
      const field type{width, big_endian};
      const auto word = [=](std::size_t i) {
        // Rough enough that no narrower reading does as well.
        return wave(i, 1 << 14) * (std::int64_t{1} << 8 * (width - 2)) +
               noise(i, std::uint64_t{1} << 8 * (width - 2));
      };
      const bytes data = records(3000, {{type, word}});
      EXPECT_EQ(only_layout(byte_view{data}.subspan(1)), (layout{width - 1, {type}}))
          << width << (big_endian ? " big" : " little");
    }
  }
}

TEST(layouts, mixed_fields_are_told_apart) {
  const std::vector<series> fields{
      {{4}, [](std::size_t i) { return wave(i, 2e9) + noise(i, 1 << 20); }},
      {{2, true}, [](std::size_t i) { return wave(3 * i + 500, 9000); }},
      {{1}, [](std::size_t i) { return wave(i + 900, 90); }}};
  const layout found = only_layout(records(count, fields));
  EXPECT_EQ(found, (layout{0, {{4}, {2, true}, {1}}}));
}

TEST(layouts, a_block_is_cut_where_its_layout_changes) {
  constexpr std::size_t part = 100'000;
  bytes data = samples::numeric(part);
  put_bytes(data, records(part / 3, {{{3, true}, [](std::size_t i) { return wave(i, 4e6); }}}));
  const std::vector<region> regions = find_regions(data, best_isa());
  ASSERT_EQ(regions.size(), 2);
  EXPECT_NEAR(static_cast<double>(regions[0].size), part, 2048);
  EXPECT_EQ(regions[0].form.value().fields, std::vector(2, field{2}));
  EXPECT_EQ(regions[1].form.value().fields, std::vector(1, field{3, true}));
  EXPECT_TRUE(decode_block(encode_block(data, {codec::delta})) == data);
}

TEST(geometry, rows_and_slices_are_found) {
  constexpr std::size_t row = 37;
  constexpr std::size_t slice = 23 * row;
  std::vector<std::int32_t> grid(count);
  std::vector<std::int32_t> volume(count);
  std::vector<std::int32_t> flat(count);
  for (std::size_t i = 0; i < count; ++i) {
    grid[i] = static_cast<std::int32_t>(noise(i % row + i / (3 * row) * row, 100) + noise(i, 4));
    volume[i] = static_cast<std::int32_t>(terrain(i, row) + noise(i % slice, 40));
    flat[i] = static_cast<std::int32_t>(noise(i, 100));
  }
  for (const isa cpu : {isa::portable, best_isa()}) {
    EXPECT_EQ(find_geometry(grid, cpu).row, row);
    EXPECT_EQ(find_geometry(volume, cpu).row, row);
    EXPECT_EQ(find_geometry(volume, cpu).slice % slice, 0);
    EXPECT_NE(find_geometry(volume, cpu).slice, 0);
    EXPECT_EQ(find_geometry(flat, cpu).row, 0);
  }
}

TEST(delta, comes_close_to_the_noise_in_its_input) {
  const auto sound = [](std::size_t i) { return wave(i, 20'000); };
  const auto echo = [](std::size_t i) { return wave(i, 20'000) / 2 + 900; };
  const auto image = [](std::size_t i) { return terrain(i, 150); };
  const auto clock = [](std::size_t i) { return 1'700'000'000'000'000'000 + i * 1'000'003; };
  const auto decimal = [](std::size_t i) {
    return word_of(static_cast<double>(wave(i, 9000)) / 1000);
  };
  EXPECT_LT(bits_per_record(records(count, {{{2}, sound}})), 4.8);
  EXPECT_LT(bits_per_record(records(count, {{{2}, sound}, {{2}, echo}})), 6);
  EXPECT_LT(bits_per_record(records(count, {{{1}, image}})), 2.2);
  EXPECT_LT(bits_per_record(records(count, {{{8}, clock}})), 0.5);
  EXPECT_LT(bits_per_record(records(count, {{{8, true}, decimal}})), 4.8);
}

TEST(delta, holes_cost_next_to_nothing) {
  const auto land = [](std::size_t i) {
    const auto height = static_cast<float>(terrain(i, 150)) / 10;
    return word_of(i % 150 < 75 ? std::numeric_limits<float>::quiet_NaN() : height);
  };
  EXPECT_LT(bits_per_record(records(count, {{{4}, land}})), 1.5);
}

TEST(mappings, the_nature_of_a_field_is_recognised) {
  const auto real = [](std::size_t i) { return static_cast<float>(wave(i, 1e5)); };
  const mapping decimal = mapping_of(4, [&](std::size_t i) { return word_of(real(i) / 100); });
  EXPECT_EQ(decimal.kind, mapping_kind::fraction);
  EXPECT_EQ(decimal.parameter, 100);
  EXPECT_EQ(mapping_of(8, [&](std::size_t i) { return word_of(real(i) * M_PI); }).kind,
            mapping_kind::fixed_point);
  EXPECT_EQ(mapping_of(8, [](std::size_t i) { return word_of(std::exp(wave(i, 30))); }).kind,
            mapping_kind::table);
  EXPECT_EQ(mapping_of(8, [&](std::size_t i) { return word_of(std::exp(real(i) / 1e3)); }).kind,
            mapping_kind::logarithm);
  EXPECT_EQ(mapping_of(2, [](std::size_t i) { return wave(i, 1500) * 16; }).shift, 4);
  EXPECT_EQ(
      mapping_of(1, [](std::size_t i) { return std::max<std::int64_t>(wave(i, 99), 0); }).fill,
      fill_kind::background);
}

word_list through(const mapping& map, const word_list& words) {
  std::vector<std::int32_t> values(words.size());
  std::vector<std::int32_t> seconds(words.size());
  bytes fills(words.size());
  const mapped_field planes{values.data(), fills.data(), seconds.data()};
  bit_writer out{words.size() * max_plain_bits};
  split_words(map, column::of(words), planes, out);
  bit_reader in{out.written()};
  word_list back(words.size());
  join_words(map, planes, in, back);
  in.expect_end();
  for (std::uint64_t& word : back) {
    word &= UINT64_MAX >> (64 - 8 * map.width);
  }
  return back;
}

TEST(mappings, every_float_comes_back_under_every_mapping) {
  for (const unsigned width : {4, 8}) {
    const float_format format{width};
    const std::uint64_t sign = std::uint64_t{1} << format.sign_bit();
    const std::uint64_t one = format.quotient(1, 1);
    const std::uint64_t infinity = sign - (std::uint64_t{1} << format.fraction_bits());
    word_list words = words_of([=](std::size_t i) { return noise(i, sign); });
    for (const std::uint64_t special : {std::uint64_t{0}, one, infinity, sign - 2}) {
      words.insert(words.end(), {special, special + 1, special | sign, (special + 1) | sign});
    }
    const auto unit = static_cast<std::uint32_t>(format.bias() - 9);
    for (const mapping& map :
         {mapping{mapping_kind::integer, width}, mapping{mapping_kind::fraction, width, 0, 1000},
          mapping{mapping_kind::fixed_point, width, 0, unit},
          mapping{mapping_kind::logarithm, width}, mapping{mapping_kind::magnitude, width}}) {
      EXPECT_TRUE(through(map, words) == words) << width << ' ' << static_cast<int>(map.kind);
    }
  }
}

TEST(floats, integer_division_rounds_as_the_hardware_does) {
  for (std::size_t trial = 0; trial < 20'000; ++trial) {
    auto numerator = static_cast<std::int32_t>(noise(trial, UINT32_MAX)) >> trial % 32;
    auto divisor = (static_cast<std::uint32_t>(noise(~trial, UINT32_MAX)) >> trial / 32 % 32) + 1;
    ASSERT_EQ(float_format{8}.quotient(numerator, divisor),
              word_of(static_cast<double>(numerator) / divisor));
    // Only these are exact as floats.
    numerator %= 1 << 24;
    divisor = divisor % (1 << 24) + 1;
    ASSERT_EQ(float_format{4}.quotient(numerator, divisor),
              word_of(static_cast<float>(numerator) / static_cast<float>(divisor)));
  }
}

}  // namespace
}  // namespace pleat::detail
