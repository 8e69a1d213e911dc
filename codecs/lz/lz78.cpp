// The stage `lz78`, over bytes or over bits.
//
//   bits  a Huffman code for the symbols (prefix_code.cpp), which gives a bit one bit
//   bits  the phrases (lz78.hpp)

#include "lz/lz78.hpp"

#include "entropy/histogram.hpp"
#include "lz/phrase_table.hpp"
#include "stages/stage.hpp"

namespace pleat::detail {

void put_lz78_phrases(byte_view symbols, const code_lengths& lengths, unsigned index_bits,
                      codeword_writer& out) {
  const std::vector<std::uint32_t> codes = canonical_codes(lengths);
  phrase_table known;
  std::uint32_t count = 0;
  std::uint32_t phrase = 0;
  for (std::size_t at = 0; at < symbols.size(); ++at) {
    const std::uint32_t longer = known.extend(phrase, symbols[at], count + 1);
    // The last phrase is written even if it is not new.
    if (longer != 0 && at + 1 < symbols.size()) {
      phrase = longer;
      continue;
    }
    out.put(phrase, bit_length(count));
    out.put(codes[symbols[at]], lengths[symbols[at]]);
    phrase = 0;
    if (++count == 1U << index_bits) {
      known.clear();
      count = 0;
    }
  }
}

namespace {

enum lz78_parameter { index_bits_at, unit_at };

void get_phrases(codeword_reader& in, unsigned index_bits, byte_span symbols) {
  const prefix_decoder code{read_lengths(in, byte_values)};
  // Phrases lie end to end in the output: number i reaches from `ends[i - 1]` to `ends[i]`.
  std::vector<std::uint32_t> ends{0};
  while (ends.back() < symbols.size()) {
    const std::size_t at = ends.back();
    const std::uint32_t earlier = in.get(bit_length(ends.size() - 1));
    require(earlier < ends.size(), "a phrase is not yet known");
    const std::size_t from = earlier == 0 ? 0 : ends[earlier - 1];
    const std::size_t length = earlier == 0 ? 0 : ends[earlier] - from;
    require(length < symbols.size() - at, "a phrase is too long");
    std::copy_n(&symbols[from], length, &symbols[at]);
    symbols[at + length] = static_cast<std::uint8_t>(code.get(in));
    if (ends.size() == std::size_t{1} << index_bits) {
      ends.clear();
    }
    ends.push_back(static_cast<std::uint32_t>(at + length + 1));
  }
  in.expect_end();
}

void lz78_encode(byte_view data, const settings& with, bytes& out) {
  bytes bits;
  if (with[unit_at] == unit_bit) {
    bits.resize(data.size() * 8);
    std::ranges::generate(bits, [in = codeword_reader{data}]() mutable {
      return static_cast<std::uint8_t>(in.get(1));
    });
    data = bits;
  }
  const code_lengths lengths = huffman_lengths(count_bytes(data), max_code_length);
  codeword_writer codes{out};
  write_lengths(lengths, codes);
  put_lz78_phrases(data, lengths, with[index_bits_at], codes);
  codes.finish();
}

void lz78_decode(byte_view payload, const settings& with, byte_span data) {
  codeword_reader codes{payload};
  if (with[unit_at] != unit_bit) {
    return get_phrases(codes, with[index_bits_at], data);
  }
  bytes bits(data.size() * 8);
  get_phrases(codes, with[index_bits_at], bits);
  for (std::size_t at = 0; at < bits.size(); ++at) {
    data[at / 8] = static_cast<std::uint8_t>(data[at / 8] << 1 | (bits[at] & 1));
  }
}

}  // namespace

constinit const stage lz78_stage{
    "lz78", {{{"bits", 20, 1, 22}, unit_parameter}}, lz78_encode, lz78_decode};

}  // namespace pleat::detail
