// What every stage must survive, and what each must reach to earn its name.

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include <gmock/gmock.h>

#include <pleat/analysis.hpp>

#include "stages/stage.hpp"
#include "support/programs.hpp"
#include "support/samples.hpp"

namespace pleat {
namespace {

using testing::HasSubstr;
using testing_support::bytes_of;
using testing_support::failure_of;
using testing_support::filter_through;

/// `size` draws, each value as likely as its weight.
bytes drawn_from(const std::vector<std::uint32_t>& weights, std::size_t size) {
  std::vector<std::uint32_t> ends(weights.size());
  std::partial_sum(weights.begin(), weights.end(), ends.begin());
  std::mt19937 next{1};
  bytes data(size);
  for (std::uint8_t& byte : data) {
    byte = static_cast<std::uint8_t>(std::ranges::upper_bound(ends, next() % ends.back()) -
                                     ends.begin());
  }
  return data;
}

std::vector<std::uint32_t> geometric(double ratio) {
  std::vector<std::uint32_t> weights(256);
  for (std::size_t value = 0; value < weights.size(); ++value) {
    weights[value] = static_cast<std::uint32_t>(1e6 * std::pow(ratio, value));
  }
  return weights;
}

std::vector<bytes> inputs(std::size_t size) {
  bytes periodic(size);
  for (std::size_t at = 0; at < size; ++at) {
    periodic[at] = at % 3 == 0 ? 0xFE : 0xFF;
  }
  return {samples::text(size), samples::random(size), drawn_from(geometric(0.3), size),
          bytes(size, 0),      bytes(size, 0xFF),     periodic};
}

/// Each stage as it is by default, and with each parameter in turn at its ends and its last word.
std::vector<detail::step> variants_of(const detail::stage& method) {
  constexpr std::uint32_t highest_cheap = 300;
  const detail::step usual = detail::parse_step(method.name);
  std::vector<detail::step> variants{usual};
  for (std::size_t index = 0; index < detail::max_parameters; ++index) {
    const detail::parameter& each = method.parameters[index];
    if (each.most > 0) {
      variants.emplace_back(usual).with[index] = each.least;
      variants.emplace_back(usual).with[index] = std::min(each.most, highest_cheap);
    }
    if (!each.words.back().empty()) {
      variants.emplace_back(usual).with[index] = detail::second_word;
    }
  }
  return variants;
}

/// These go past the pipeline, which would hide a stage that loses.
bytes payload_of(const detail::step& each, byte_view data) {
  bytes payload;
  each.method->encode(data, each.with, payload);
  return payload;
}

std::optional<bytes> try_decode(const detail::step& each, const bytes& payload, std::size_t size) {
  bytes data(size);
  try {
    each.method->decode(payload, each.with, data);
  } catch (const error&) {
    return std::nullopt;
  }
  return data;
}

class every_stage : public testing::TestWithParam<const detail::stage*> {};

INSTANTIATE_TEST_SUITE_P(registry, every_stage,
                         testing::ValuesIn(detail::all_stages().begin(),
                                           detail::all_stages().end()),
                         [](const auto& test) { return std::string{test.param->name}; });

TEST_P(every_stage, round_trips_small_sizes) {
  const detail::step each = detail::parse_step(GetParam()->name);
  for (std::size_t size = 1; size < 300; size += 1 + size / 2) {
    for (const bytes& data : inputs(size)) {
      ASSERT_EQ(try_decode(each, payload_of(each, data), size), data) << size;
    }
  }
}

TEST_P(every_stage, round_trips_with_every_parameter) {
  const std::vector<bytes> all = inputs(3001);
  for (const detail::step& each : variants_of(*GetParam())) {
    EXPECT_EQ(detail::parse_step(spell(each)).with, each.with);
    // The largest Tunstall dictionaries are slow to build under a sanitizer.
    const bool is_slow = each.method == &detail::tunstall_stage && each.with[0] == 20;
    for (const bytes& data : std::span{all}.first(is_slow ? 1 : all.size())) {
      ASSERT_TRUE(try_decode(each, payload_of(each, data), data.size()) == data) << spell(each);
    }
  }
}

TEST_P(every_stage, survives_damage_and_noise) {
  const detail::step each = detail::parse_step(GetParam()->name);
  const bytes data = samples::text(500);
  const bytes payload = payload_of(each, data);
  std::mt19937 next{1};
  for (unsigned trial = 0; trial < 40; ++trial) {
    bytes damaged = payload;
    damaged[next() % damaged.size()] ^= static_cast<std::uint8_t>(1 + next() % 255);
    damaged.resize(damaged.size() - 2 - next() % 3);
    EXPECT_NE(try_decode(each, damaged, data.size()), data);
    EXPECT_NE(try_decode(each, samples::random(trial * 13, trial), data.size()), data);
  }
}

// With a quadratic step anywhere, this would take hours.
TEST_P(every_stage, gets_through_a_long_period) {
  bytes data(300'000, 'a');
  data[data.size() / 2] = 'b';
  const pipeline alone{GetParam()->name};
  EXPECT_TRUE(alone.decode(alone.encode(data)) == data);
}

TEST(pipeline, any_sequence_takes_any_bytes_and_does_not_blow_them_up) {
  const std::vector<std::string_view> names = stage_names();
  std::mt19937 next{1};
  for (unsigned trial = 0; trial < 60; ++trial) {
    const std::size_t length = 1 + next() % 6;
    std::string text{names[next() % names.size()]};
    for (std::size_t count = 1; count < length; ++count) {
      text.append(",").append(names[next() % names.size()]);
    }
    const bytes data = inputs(trial % 10 == 0 ? 0 : next() % 3000)[trial % 6];
    const bytes coded = pipeline{text}.encode(data);
    EXPECT_LE(coded.size(), data.size() + 320 * length) << text;
    EXPECT_TRUE(pipeline{text}.decode(coded) == data) << text;
  }
}

TEST(pipeline, refuses_a_huge_size) {
  const bytes huge{0xFE, 0xFF, 0xFF, 0xFF, 0xFF, 0x7F, 0};
  EXPECT_THAT(failure_of([&] { return pipeline{"rle"}.decode(huge); }), HasSubstr("out of range"));
  const pipeline runs{"rle"};
  EXPECT_THROW((void)runs.decode(runs.encode(bytes(101)), 100), error);
}

TEST(pipeline, errors_list_what_is_known) {
  const auto message = [](const char* text) { return failure_of([&] { return pipeline{text}; }); };
  EXPECT_EQ(message("bwt,zip"),
            "unknown stage 'zip': use one of bwt, mtf, rle, delta, lz77, lz78, lzw, huffman, "
            "arithmetic, markov, golomb, gamma, tunstall, ppm");
  EXPECT_EQ(message("markov:depth=2"),
            "unknown parameter 'depth' of markov: use one of order, same");
  EXPECT_EQ(message("gamma:m=2"), "unknown parameter 'm' of gamma: it has none");
  EXPECT_EQ(message("markov:order=33"), "markov:order cannot be '33': use auto, 0 to 32");
  EXPECT_EQ(message("rle:unit=0"), "rle:unit cannot be '0': use byte, bit");
  for (const char* text : {"", "bwt,", "bwt:", "lzw:bits", "lzw:bits=-9", "lzw:bits=12x"}) {
    EXPECT_NE(message(text), "no error") << text;
  }
  EXPECT_EQ(pipeline{"markov:order=16:same=auto,huffman:bits=8"}.text(), "markov:order=16,huffman");
}

/// The size of what the stages make, over `reference_bytes`.
double against(double reference_bytes, std::string_view stages, const bytes& data) {
  const bytes coded = pipeline{stages}.encode(data);
  EXPECT_TRUE(pipeline{stages}.decode(coded) == data) << stages;
  const double ratio = static_cast<double>(coded.size()) / reference_bytes;
  testing::Test::RecordProperty(std::string{stages}, std::to_string(ratio));
  return ratio;
}

double against_entropy(std::string_view stages, const bytes& data) {
  return against(conditional_entropy(data, 0) * static_cast<double>(data.size()) / 8, stages, data);
}

double against_program(const std::string& command, std::string_view stages, const bytes& data) {
  return against(static_cast<double>(filter_through(command, data).size()), stages, data);
}

constexpr std::size_t source_size = 200'000;

TEST(earns_its_name, arithmetic) {
  EXPECT_LT(against_entropy("arithmetic", drawn_from({98, 2}, source_size)), 1.01);
  EXPECT_LT(against_entropy("arithmetic", drawn_from(geometric(0.95), source_size)), 1.01);
}

TEST(earns_its_name, markov) {
  // Each bit is the sum of the third and the seventh before it, but for one in ten.
  const bytes flips = drawn_from({9, 1}, 8 * source_size);
  bytes data(source_size);
  std::uint32_t history = 0;
  for (std::size_t at = 0; at < flips.size(); ++at) {
    history = history << 1 | ((history >> 2 ^ history >> 6 ^ flips[at]) & 1);
    data[at / 8] = static_cast<std::uint8_t>(history);
  }
  const double ideal = conditional_entropy(flips, 0) * source_size;
  EXPECT_LT(against(ideal, "markov", data), 1.01);
  EXPECT_LT(against(ideal, "markov:order=7", data), 1.01);
  EXPECT_GT(against(ideal, "markov:order=6", data), 2);
}

TEST(earns_its_name, huffman) {
  EXPECT_LT(against_entropy("huffman", drawn_from(geometric(0.9), source_size)), 1.05);
}

TEST(earns_its_name, huffman_over_blocks_of_bits) {
  const bytes bits = drawn_from({19, 1}, 8 * source_size);
  bytes data(source_size);
  for (std::size_t at = 0; at < bits.size(); ++at) {
    data[at / 8] = static_cast<std::uint8_t>(data[at / 8] << 1 | bits[at]);
  }
  const double ideal = conditional_entropy(bits, 0) * source_size;
  EXPECT_GT(against(ideal, "huffman:bits=2", data), 1.5);
  EXPECT_LT(against(ideal, "huffman:bits=12", data), 1.05);
  EXPECT_LT(against(ideal, "rle:unit=bit", data), 1.5);
}

TEST(earns_its_name, golomb) {
  const bytes data = drawn_from(geometric(0.88), source_size);
  EXPECT_LT(against_entropy("golomb", data), 1.05);
  EXPECT_LT(against_entropy("golomb:fit=rice", data), 1.05);
  EXPECT_EQ(payload_of(detail::parse_step("golomb"), data)[0] + 1, 5);
  EXPECT_EQ(payload_of(detail::parse_step("golomb:fit=rice"), data)[0] + 1, 4);
}

TEST(earns_its_name, gamma) {
  std::vector<std::uint32_t> weights;
  for (std::uint32_t number = 1; number < 256; ++number) {
    weights.push_back(1'000'000 / (number * number));
  }
  EXPECT_LT(against_entropy("gamma", drawn_from(weights, source_size)), 1.05);
}

TEST(earns_its_name, tunstall) {
  EXPECT_LT(against_entropy("tunstall:bits=12", drawn_from({7, 2, 1}, source_size)), 1.10);
  EXPECT_LT(against_entropy("tunstall", drawn_from({19, 1}, source_size)), 1.10);
}

TEST(earns_its_name, delta) {
  const bytes sound = samples::numeric(source_size);
  const auto plain = static_cast<double>(pipeline{"huffman"}.encode(sound).size());
  EXPECT_LT(against(plain, "delta:width=2:stride=2,huffman", sound), 0.9);
}

TEST(earns_its_name, on_text) {
  const bytes text = samples::text(source_size);
  EXPECT_LT(against_program("bzip2 -9", "bwt,mtf,rle,huffman", text), 1.10);
  EXPECT_LT(against_program("compress", "lzw", text), 1.05);
  EXPECT_LT(against_program("compress", "lz78", text), 1.25);
  EXPECT_LT(against_program("gzip", "lz77,huffman", text), 1.25);
  EXPECT_LT(against_program("bzip2 -9", "ppm", text), 0.95);
}

TEST(ppm, starts_again_when_its_memory_is_full) {
  const bytes text = samples::text(60'000);
  const auto roomy = static_cast<double>(pipeline{"ppm:escape=c"}.encode(text).size());
  EXPECT_GT(against(roomy, "ppm:memory=1:escape=c", text), 1.01);
}

TEST(analysis, entropy_falls_with_the_order) {
  bytes data;
  while (data.size() < 8000) {
    data.insert(data.end(), {'a', 'a', 'b', 'b'});
  }
  EXPECT_NEAR(conditional_entropy(data, 0), 1, 0.001);
  EXPECT_NEAR(conditional_entropy(data, 1), 1, 0.001);
  EXPECT_NEAR(conditional_entropy(data, 2), 0, 0.001);
  EXPECT_EQ(conditional_entropy({}, 2), 0);
}

TEST(analysis, finds_a_layout_and_differences_by_it) {
  const bytes sound = samples::numeric(100'000);
  const record_layout found = find_layout(sound).value();
  ASSERT_EQ(found.fields.size(), 2);
  EXPECT_EQ(found.fields[1].width, 2);
  EXPECT_EQ(differences(sound, found),
            payload_of(detail::parse_step("delta:width=2:stride=2"), sound));
  EXPECT_EQ(differences(bytes_of("a"), found), bytes_of("a"));
}

}  // namespace
}  // namespace pleat
