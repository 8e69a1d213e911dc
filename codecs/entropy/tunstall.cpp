// The stage `tunstall`: codes of one length for words of many. The decoder builds the same
// dictionary from the counts, in integers.
//
//   5 bits  the length of a code
//   gamma   for each byte value, one more than its count
//   bits    the codes; none if only one value occurs

#include "entropy/tunstall.hpp"

#include <numeric>
#include <queue>

#include "entropy/codewords.hpp"
#include "stages/stage.hpp"

namespace pleat::detail {

tunstall_words::tunstall_words(const histogram& counts, unsigned code_bits) {
  const std::uint64_t total = std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
  bytes letters;
  for (unsigned letter = 0; letter < byte_values; ++letter) {
    if (counts[letter] > 0) {
      rank_of_[letter] = static_cast<std::uint8_t>(letters.size());
      letters.push_back(static_cast<std::uint8_t>(letter));
    }
  }
  // A probability in the high half. The low half is the node, inverted so that the oldest wins
  // ties.
  std::priority_queue<std::uint64_t> likeliest;
  likeliest.push(UINT64_MAX);
  nodes_.push_back({});
  const std::size_t growth = letters.size() - 1;
  for (std::size_t words = 1; words + growth <= std::size_t{1} << code_bits; words += growth) {
    const std::uint64_t probability = likeliest.top() >> 32;
    const auto parent = static_cast<std::uint32_t>(~likeliest.top());
    likeliest.pop();
    nodes_[parent].is_leaf = false;
    nodes_[parent].link = static_cast<std::uint32_t>(nodes_.size());
    for (const std::uint8_t letter : letters) {
      likeliest.push(probability * counts[letter] / total << 32 |
                     ~static_cast<std::uint32_t>(nodes_.size()));
      nodes_.push_back({parent, nodes_[parent].length + 1, 0, letter, true});
    }
  }
  for (std::uint32_t index = 0; index < nodes_.size(); ++index) {
    if (nodes_[index].is_leaf) {
      nodes_[index].link = static_cast<std::uint32_t>(leaves_.size());
      leaves_.push_back(index);
    }
  }
}

std::uint32_t tunstall_words::take_word(byte_view& text) const {
  const node* at = nodes_.data();
  while (!at->is_leaf) {
    at = &nodes_[at->link + (at->length < text.size() ? rank_of_[text[at->length]] : 0)];
  }
  text = text.subspan(std::min<std::size_t>(at->length, text.size()));
  return at->link;
}

std::size_t tunstall_words::spell(std::uint32_t code, byte_span room) const {
  const node& leaf = nodes_[leaves_[code]];
  for (const node* at = &leaf; at->length > 0; at = &nodes_[at->parent]) {
    if (at->length <= room.size()) {
      room[at->length - 1] = at->letter;
    }
  }
  return std::min<std::size_t>(leaf.length, room.size());
}

namespace {

constexpr unsigned max_code_bits = 20;
constexpr unsigned length_field_bits = 5;

std::size_t letter_count(const histogram& counts) {
  return byte_values - std::ranges::count(counts, 0U);
}

void tunstall_encode(byte_view data, const settings& with, bytes& out) {
  // Longer codes waste less, but the dictionary should not take longer to build than to use.
  constexpr unsigned longest_fitted = 18;
  const histogram counts = count_bytes(data);
  const unsigned wanted =
      with[0] == fitted ? std::min(bit_length(data.size()), longest_fitted) : with[0];
  const unsigned code_bits = std::max(wanted, bit_length(letter_count(counts) - 1));
  codeword_writer codes{out};
  codes.put(code_bits, length_field_bits);
  for (const std::uint32_t count : counts) {
    codes.put_gamma(count + 1);
  }
  if (letter_count(counts) > 1) {
    const tunstall_words words{counts, code_bits};
    while (!data.empty()) {
      codes.put(words.take_word(data), code_bits);
    }
  }
  codes.finish();
}

void tunstall_decode(byte_view payload, const settings& /*with*/, byte_span data) {
  codeword_reader codes{payload};
  const unsigned code_bits = codes.get(length_field_bits);
  histogram counts{};
  std::ranges::generate(counts, [&] { return codes.get_gamma() - 1; });
  require(std::accumulate(counts.begin(), counts.end(), std::uint64_t{0}) == data.size(),
          "the counts do not add up");
  require(code_bits <= max_code_bits && letter_count(counts) <= std::size_t{1} << code_bits,
          "the codes have an impossible length");
  if (letter_count(counts) == 1) {
    std::ranges::fill(data,
                      static_cast<std::uint8_t>(std::ranges::max_element(counts) - counts.begin()));
  } else {
    const tunstall_words words{counts, code_bits};
    while (!data.empty()) {
      const std::uint32_t code = codes.get(code_bits);
      require(code < words.size(), "a code stands for nothing");
      data = data.subspan(words.spell(code, data));
    }
  }
  codes.expect_end();
}

}  // namespace

constinit const stage tunstall_stage{
    "tunstall", {{{"bits", fitted, 1, max_code_bits, {"auto"}}}}, tunstall_encode, tunstall_decode};

}  // namespace pleat::detail
