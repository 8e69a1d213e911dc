// The values that textbooks give for the classic methods, from the code that the stages run.

#include <cmath>
#include <map>
#include <random>

#include <gtest/gtest.h>

#include <pleat/analysis.hpp>

#include "entropy/bit_models.hpp"
#include "entropy/golomb.hpp"
#include "entropy/prefix_code.hpp"
#include "entropy/tunstall.hpp"
#include "lz/lz77.hpp"
#include "lz/lz78.hpp"
#include "lz/lzw.hpp"
#include "stages/stage.hpp"
#include "support/programs.hpp"
#include "text/ppm_model.hpp"
#include "text/run_lengths.hpp"

namespace pleat::detail {
namespace {

using testing_support::bytes_of;
using testing_support::string_of;

bytes payload_of(std::string_view name, byte_view data) {
  const step each = parse_step(name);
  bytes payload;
  each.method->encode(data, each.with, payload);
  return payload;
}

/// What `write` puts, as ones and zeros.
std::string bits_from(const auto& write) {
  bytes packed;
  codeword_writer out{packed};
  write(out);
  const unsigned padding = out.finish();
  std::string bits;
  for (codeword_reader in{packed}; bits.size() + padding < 8 * packed.size();) {
    bits += in.get(1) != 0 ? '1' : '0';
  }
  return bits;
}

TEST(worked_example, entropy) {
  EXPECT_NEAR(entropy(std::array{100U, 10U}), 0.4395, 0.00005);
  EXPECT_NEAR(entropy(std::array{15U, 50U}), 0.7793, 0.00005);
}

TEST(worked_example, differencing) {
  const bytes data{2, 3, 4, 5, 6, 7, 8, 7, 6, 5, 4, 3, 2};
  const bytes expected{2, 1, 1, 1, 1, 1, 1, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF};
  EXPECT_EQ(payload_of("delta", data), expected);
  EXPECT_EQ(differences(data), expected);
}

TEST(worked_example, move_to_front) {
  EXPECT_EQ(payload_of("mtf:first=97", bytes_of("ababaabccbbccccbdbcc")),
            (bytes{0, 1, 1, 1, 1, 0, 1, 2, 0, 1, 0, 1, 0, 0, 0, 1, 3, 1, 2, 0}));
  EXPECT_EQ(payload_of("mtf:first=65", bytes_of("INEFFICIENCIES")),
            (bytes{8, 13, 6, 7, 0, 3, 6, 1, 3, 4, 3, 3, 3, 18}));
}

// The payload of a short text is a byte for the row, and the last column.
TEST(worked_example, burrows_wheeler) {
  const auto transformed = [](std::string_view text) {
    return string_of(payload_of("bwt", bytes_of(text)));
  };
  EXPECT_EQ(transformed("abracadabra"), "\2rdarcaaaabb");
  EXPECT_EQ(transformed("abababababababab").substr(1), "bbbbbbbbaaaaaaaa");
  EXPECT_EQ(transformed("alf_eats_alfalfa$").substr(1), "asff$f_e_lllaaata");
}

TEST(worked_example, inverse_burrows_wheeler) {
  const auto restored = [](const std::string& column, char row) {
    bytes text(column.size());
    bwt_stage.decode(bytes_of(row + column), {}, text);
    return string_of(text);
  };
  EXPECT_EQ(restored("baaaaaba", 6), "baaaaaab");
  EXPECT_EQ(restored("ard$rcaaaabb", 3), "abracadabra$");
}

TEST(worked_example, huffman) {
  const code_lengths lengths = huffman_lengths(count_bytes(bytes_of("LOSSLESS")), max_code_length);
  EXPECT_EQ((bytes{lengths['S'], lengths['L'], lengths['E'], lengths['O']}), (bytes{1, 2, 3, 3}));
  const std::vector<std::uint32_t> codes = canonical_codes(lengths);
  const std::string bits = bits_from([&](codeword_writer& out) {
    for (const std::uint8_t letter : bytes_of("LOSSLESS")) {
      out.put(codes[letter], lengths[letter]);
    }
  });
  EXPECT_EQ(bits, "10111001011000");
}

TEST(worked_example, huffman_within_a_limit) {
  const std::array counts{1U, 1U, 2U, 3U, 5U, 8U, 13U};
  EXPECT_EQ(huffman_lengths(counts, 24), (code_lengths{6, 6, 5, 4, 3, 2, 1}));
  EXPECT_EQ(huffman_lengths(counts, 3), (code_lengths{3, 3, 3, 3, 3, 3, 2}));
}

TEST(worked_example, golomb) {
  const auto code = [](std::uint32_t divisor, std::uint32_t value) {
    return bits_from([&](codeword_writer& out) { golomb_code{divisor}.put(out, value); });
  };
  EXPECT_EQ(code(5, 0), "000");
  EXPECT_EQ(code(5, 7), "1010");
  EXPECT_EQ(code(5, 13), "110110");
  EXPECT_EQ(code(4, 9), "11001");
  EXPECT_EQ(code(1, 2), "110");
}

TEST(worked_example, tunstall) {
  const tunstall_words dictionary{count_bytes(bytes_of("aaaaaaabbc")), 3};
  std::vector<std::string> words;
  for (std::uint32_t code = 0; code < dictionary.size(); ++code) {
    bytes word(8);
    word.resize(dictionary.spell(code, word));
    words.push_back(string_of(word));
  }
  std::ranges::sort(words);
  EXPECT_EQ(words, (std::vector<std::string>{"aaa", "aab", "aac", "ab", "ac", "b", "c"}));
}

TEST(worked_example, elias_gamma) {
  const auto code = [](std::uint32_t value) {
    return bits_from([&](codeword_writer& out) { out.put_gamma(value); });
  };
  EXPECT_EQ(code(1), "1");
  EXPECT_EQ(code(3), "011");
  EXPECT_EQ(code(5), "00101");
  EXPECT_EQ(code(23), "000010111");
}

TEST(worked_example, bit_runs) {
  bytes data;
  codeword_writer runs{data};
  bool bit = false;
  for (const std::size_t length : {7, 2, 1, 20, 11}) {
    runs.put_run(bit = !bit, length);
  }
  runs.finish();
  EXPECT_EQ(bits_from([&](codeword_writer& out) { put_bit_runs(data, 41, out); }),
            "10011101010000101000001011");
}

TEST(worked_example, markov_probability) {
  fixed_markov_model model{75};
  double probability = 1;
  for (const bool bit : {true, true, false}) {
    const double of_one = model.probability_of_one() / double{certainty};
    probability *= bit ? of_one : 1 - of_one;
    model.update(bit);
  }
  EXPECT_EQ(probability, 3.0 / 32);
}

TEST(worked_example, markov_codes_at_the_cost_that_its_model_gives) {
  std::mt19937 next{1};
  bytes data;
  codeword_writer out{data};
  double ideal_bits = 1;
  std::uint32_t bit = 1;
  out.put(bit, 1);
  while (data.size() < 20'000) {
    const bool changes = next() % 4 == 0;
    out.put(bit ^= changes ? 1 : 0, 1);
    ideal_bits -= std::log2(changes ? 0.25 : 0.75);
  }
  const auto size = static_cast<double>(payload_of("markov:same=75", data).size());
  EXPECT_NEAR(8 * size, ideal_bits, ideal_bits / 1000);
}

TEST(worked_example, lz77) {
  const bytes text = bytes_of("aacaacab");
  std::vector<lz77_triple> triples;
  for (lz77_parser parser{text, 16, 32}; !parser.is_done();) {
    triples.push_back(parser.next());
  }
  EXPECT_EQ(triples,
            (std::vector<lz77_triple>{{0, 0, 'a'}, {0, 0, 'a'}, {0, 0, 'c'}, {3, 4, 'b'}}));
}

TEST(worked_example, lz78) {
  bytes symbols = bytes_of("0010100100010010100110101");
  std::ranges::for_each(symbols, [](std::uint8_t& symbol) { symbol %= 2; });
  const code_lengths lengths = huffman_lengths(count_bytes(symbols), max_code_length);
  EXPECT_EQ(bits_from([&](codeword_writer& out) { put_lz78_phrases(symbols, lengths, 20, out); }),
            "011100110100110110111");
}

constexpr lzw_codes ascii_codes{128, 128, 4096};

TEST(worked_example, lzw) {
  lzw_parser parser{ascii_codes};
  std::vector<std::uint32_t> codes;
  for (const std::uint8_t letter : bytes_of("YO! YOU! YOUR YOYO!")) {
    if (const auto code = parser.put(letter)) {
      codes.push_back(*code);
    }
  }
  codes.push_back(parser.unfinished().value());
  EXPECT_EQ(codes,
            (std::vector<std::uint32_t>{89, 79, 33, 32, 128, 85, 130, 132, 82, 131, 79, 128, 33}));
}

TEST(worked_example, lzw_code_used_as_it_is_defined) {
  lzw_expander expander{ascii_codes};
  bytes text;
  for (const std::uint32_t code : {67, 65, 78, 32, 66, 129, 133, 83}) {
    expander.expand(code, text);
  }
  EXPECT_EQ(string_of(text), "CAN BANANAS");
}

/// Stands in for an arithmetic coder, and writes down each choice as "weight/total".
struct fraction_recorder {
  static constexpr bool decodes = false;
  std::vector<std::string> fractions;

  std::size_t code_choice(std::size_t choice, std::uint32_t total, const auto& weight_of) {
    fractions.push_back(std::to_string(weight_of(choice)) + '/' + std::to_string(total));
    return choice;
  }
};

class worked_ppm_example : public testing::Test {
 protected:
  /// The counts, and the escape's, in the last context of `order` before the end of `text`.
  static std::string counts_after(std::string_view text, unsigned order) {
    worked_model model{text};
    context* where = &model.tree.longest();
    while (where->order > order) {
      where = model.tree.shorter(*where);
    }
    std::map<char, unsigned> counts;
    for (const follower& each : model.tree.followers(*where)) {
      counts[static_cast<char>(each.symbol)] = each.count;
    }
    std::string listed;
    for (const auto& [symbol, count] : counts) {
      listed += symbol + std::to_string(count) + ' ';
    }
    return listed + "escape " + std::to_string(where->size);
  }

  struct worked_model {
    explicit worked_model(std::string_view letters) : text{bytes_of(letters)} {
      for (const std::uint8_t& letter : text) {
        last.fractions.clear();
        model.code(last, letter);
      }
    }

    bytes text;
    context_tree tree{text, 2, 1 << 20};
    method_c estimator;
    ppm_model<method_c> model{tree, estimator};
    fraction_recorder last;
  };
};

TEST_F(worked_ppm_example, counts) {
  EXPECT_EQ(counts_after("ACCBACCACBA", 0), "A4 B2 C5 escape 3");
  EXPECT_EQ(counts_after("ACCBACCACBA", 2), "C1 escape 1");
  // One more C leads to the context C, and is not counted in it.
  EXPECT_EQ(counts_after("ACCBACCACBAC", 1), "A1 B2 C2 escape 3");
}

TEST_F(worked_ppm_example, exclusion) {
  EXPECT_EQ(worked_model{"ACCBACCACBAA"}.last.fractions, (std::vector<std::string>{"1/2", "4/8"}));
}

}  // namespace
}  // namespace pleat::detail
