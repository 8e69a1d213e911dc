// What `delta` finds in bytes that come with no description, and that every word comes back.

#include <array>
#include <limits>

#include <gtest/gtest.h>

#include "codecs/arrays.hpp"
#include "numeric/delta.hpp"
#include "numeric/format/floats.hpp"
#include "numeric/search/find_geometry.hpp"
#include "numeric/search/find_mapping.hpp"
#include "numeric/search/regions.hpp"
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

/// Also checks the round trip, and that the portable code agrees.
double coded_bits(const bytes& data) {
  const bytes block = encode_block(data, {codec::delta});
  EXPECT_TRUE(decode_block(block) == data);
  bytes payload;
  delta_encode(data, level::standard, isa::portable, payload);
  if (read_block_header(block).codec == codec::delta) {
    EXPECT_TRUE(std::ranges::equal(payload, byte_view{block}.subspan(block_header_size)));
  }
  bytes back(data.size());
  delta_decode(payload, isa::portable, back);
  EXPECT_TRUE(back == data);
  return 8.0 * static_cast<double>(block.size());
}

double bits_per_record(const bytes& data) {
  return coded_bits(data) / count;
}

geometry geometry_of(field type, const auto& word, isa cpu) {
  const bytes data = records(count, {{type, word}});
  return find_geometry(columns_of(data, {0, {type}}), cpu);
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
  const auto grid = [](std::size_t i) {
    return noise(i % row + i / (3 * row) * row, 100) + noise(i, 4);
  };
  const auto volume = [](std::size_t i) { return terrain(i, row) + noise(i % slice, 40); };
  for (const isa cpu : {isa::portable, best_isa()}) {
    EXPECT_EQ(geometry_of({1}, grid, cpu).row, row);
    const geometry found = geometry_of({2}, volume, cpu);
    EXPECT_EQ(found.row, row);
    EXPECT_EQ(found.slice % slice, 0);
    EXPECT_NE(found.slice, 0);
    EXPECT_EQ(geometry_of(
                  {1}, [](std::size_t i) { return noise(i, 100); }, cpu)
                  .row,
              0);
  }
}

TEST(geometry, rows_are_found_in_smooth_floats) {
  constexpr std::size_t row = 240;
  const auto height = [](std::size_t i) {
    const std::size_t down = i / row;
    const auto x = static_cast<double>(i % row);
    const auto y = static_cast<double>(down);
    return 50 + 30 * std::sin(x / 40 + y / 55) + 3 * std::sin(x * x / 900 + y / 60) +
           std::cos(x * x / 410 - y / 30);
  };
  const auto single = [&](std::size_t i) { return word_of(static_cast<float>(height(i))); };
  EXPECT_EQ(geometry_of({4, true}, single, best_isa()).row, row);
  EXPECT_EQ(geometry_of(
                {8}, [&](std::size_t i) { return word_of(height(i)); }, best_isa())
                .row,
            row);
}

TEST(geometry, images_of_different_widths_keep_their_own_rows) {
  constexpr std::size_t part = 60'000;
  const std::array<std::size_t, 3> rows{150, 333, 211};
  bytes data;
  for (const std::size_t row : rows) {
    put_bytes(data, records(part, {{{1}, [=](std::size_t i) { return terrain(i, row); }}}));
  }
  const std::vector<region> regions = find_regions(data, best_isa());
  ASSERT_EQ(regions.size(), rows.size());
  for (std::size_t index = 0; index < rows.size(); ++index) {
    EXPECT_EQ(regions[index].shape.row, rows[index]);
    EXPECT_NEAR(static_cast<double>(regions[index].size), part, 512);
  }
  EXPECT_LT(coded_bits(data) / (3 * part), 2.2);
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

TEST(delta, integers_of_every_width_order_and_alignment_cost_the_same) {
  const auto sound = [](std::size_t i) { return wave(i, 100); };
  for (const unsigned width : {1, 2, 3, 4, 8}) {
    for (const bool big_endian : {false, true}) {
      // The high bytes are in use too, and the sign changes.
      const auto word = [=](std::size_t i) { return sound(i) * (width > 1 ? 97 : 1); };
      bytes data(width / 2 + (big_endian ? 1 : 0), 0xA5);
      put_bytes(data, records(count, {{{width, big_endian}, word}}));
      EXPECT_LT(bits_per_record(data), 5.2) << width << (big_endian ? " big" : " little");
    }
  }
}

TEST(delta, floats_that_are_really_something_simpler_cost_no_more_than_it) {
  // A table of values must pay for itself on a sample, which grows with the data.
  constexpr std::size_t length = 3 * count;
  const auto check = [](const char* nature, const auto& value) {
    const auto single = [&](std::size_t i) {
      return word_of(value(static_cast<float>(wave(i, 900))));
    };
    const auto twice = [&](std::size_t i) {
      return word_of(value(static_cast<double>(wave(i, 900))));
    };
    for (const bool big_endian : {false, true}) {
      EXPECT_LT(coded_bits(records(length, {{{4, big_endian}, single}})) / length, 4.8) << nature;
      EXPECT_LT(coded_bits(records(length, {{{8, big_endian}, twice}})) / length, 4.8) << nature;
    }
  };
  check("integers", [](auto number) { return number; });
  check("decimals", [](auto number) { return number / 100; });
  check("sixteenths", [](auto number) { return number / 16; });
  check("few values", [](auto number) { return std::cbrt(std::floor(number / 8)); });
}

TEST(delta, many_channels_and_mixed_records_cost_the_sum_of_their_fields) {
  std::vector<series> channels;
  for (std::size_t channel = 0; channel < 6; ++channel) {
    channels.push_back({{2}, [=](std::size_t i) { return wave(i + 40'009 * channel, 9000); }});
  }
  EXPECT_LT(bits_per_record(records(count, channels)), 6 * 4.8);
  const std::vector<series> log{
      {{8}, [](std::size_t i) { return 1'700'000'000'000 + i * 250; }},
      {{4}, [](std::size_t i) { return word_of(static_cast<float>(wave(i, 900) + 2000) / 100); }},
      {{2, true}, [](std::size_t i) { return wave(i + 70'001, 9000); }}};
  EXPECT_LT(bits_per_record(records(count, log)), 0.5 + 2 * 4.8);
}

TEST(delta, recordings_end_to_end_cost_what_they_do_apart) {
  constexpr std::size_t frames = 4 * count;
  const auto left = [](std::size_t i) { return wave(i, 20'000); };
  const auto right = [](std::size_t i) { return wave(i + 50'021, 7000); };
  bytes all;
  double apart = 0;
  for (const std::vector<series>& form : {std::vector<series>{{{2}, left}, {{2}, right}},
                                          {{{2}, right}},
                                          {{{2, true}, left}, {{2, true}, left}},
                                          {{{3}, left}}}) {
    bytes file = samples::random(45);  // A header, which also changes the alignment.
    put_bytes(file, records(frames, form));
    apart += static_cast<double>(encode_block(file, {codec::delta}).size());
    put_bytes(all, file);
  }
  EXPECT_LT(coded_bits(all) / 8, 1.05 * apart);
}

TEST(delta, a_lying_header_or_layout_costs_size_at_most) {
  const bytes sound = records(count, {{{2}, [](std::size_t i) { return wave(i, 20'000); }}});
  using namespace std::string_view_literals;
  for (
      const std::string_view header :
      {"P6 4294967295 7 255\n"sv, "\x93NUMPY\1\0\x26\0{'descr': '>f8', 'shape': (0, 99999)} \n"sv,
       "RIFF\xFF\xFF\xFF\xFFWAVEfmt \x10\0\0\0\1\0\xFF\xFF\0\0\0\0\0\0\0\0\0\0\x18\0data\0\0\0\0"sv}) {
    bytes file(header.begin(), header.end());
    put_bytes(file, sound);
    EXPECT_LT(bits_per_record(file), 4.9);
  }
  for (const element_layout& wrong :
       {element_layout{8, 16, true, 5}, element_layout{3, 1, false, 1}}) {
    EXPECT_TRUE(decode_block(encode_block(sound, {codec::delta, level::standard, wrong})) == sound);
  }
}

TEST(delta, stripes_of_any_length_come_back) {
  const auto word = [](std::size_t i) { return i % 5 == 0 ? UINT32_MAX : wave(i, 3e5); };
  for (const std::size_t length : {1, 7, 8, 9, 63, 257, 8 * 512 - 1, 8 * 512 + 1}) {
    const bytes data = records(length, {{{4}, word}});
    bytes payload;
    delta_encode_as(data, {4}, level::standard, best_isa(), payload);
    bytes back(data.size());
    delta_decode(payload, best_isa(), back);
    EXPECT_TRUE(back == data) << length;
  }
}

TEST(delta, wild_values_amid_tame_ones_come_back) {
  const std::array<std::uint64_t, 6> specials{0x80000000, 0x7FC00001, 0xFFA12345, 0x7F800000, 1, 0};
  const auto among = [&](const auto& usual) {
    return [=](std::size_t i) -> std::uint64_t {
      return noise(i, 50) == 0 ? specials[i % specials.size()] : usual(i);
    };
  };
  const auto decimal = [](std::size_t i) { return word_of(static_cast<float>(wave(i, 900)) / 10); };
  EXPECT_LT(bits_per_record(records(count, {{{4}, among(decimal)}})), 8);
  // Misses of all 32 bits, in planes that are mostly noise and mostly not.
  for (const std::size_t noisy : {1, 15}) {
    const auto word = [=](std::size_t i) {
      return i / 500 % 16 < noisy ? noise(i, UINT32_MAX) : 0;
    };
    const bytes data = records(count, {{{4}, word}});
    EXPECT_TRUE(decode_block(encode_block(data, {codec::delta, level::standard, {4}})) == data);
    coded_bits(data);
  }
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
  bit_writer out{words.size() * map.most_plain_bits()};
  word_splitter{map, best_isa()}.split(words, planes, out);
  bit_reader in{out.written()};
  word_list back(words.size());
  join_words(map, planes, in, back, best_isa());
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
