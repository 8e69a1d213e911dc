// The stage `lz77`: triples of distance, length and next byte. Each field has a column of its own,
// so that an entropy coder after this stage sees one kind of number at a time.
//
//   section  the lengths, as varints; 0 for no match
//   section  the next bytes
//   section  for each byte of a distance, from the lowest: that byte of each match's, less one

#include "lz/lz77.hpp"

#include "entropy/bits.hpp"
#include "lz/common_length.hpp"
#include "stages/stage.hpp"

namespace pleat::detail {
namespace {

constexpr std::size_t hashed_bytes = 4;

/// Roughly the bits that a match saves: a far one has to be longer to pay for its distance.
int gain_of(std::size_t length, std::size_t distance) {
  constexpr int bits_per_byte = 5;
  return static_cast<int>(length) * bits_per_byte - static_cast<int>(bit_length(distance));
}

}  // namespace

lz77_parser::lz77_parser(byte_view text, unsigned window_bits, unsigned depth)
    : text_{text},
      depth_{depth},
      hash_bits_{std::min(window_bits, bit_length(text.size() | 1))},
      heads_(std::size_t{1} << hash_bits_),
      earlier_(heads_.size()) {}

std::uint32_t& lz77_parser::head_for(std::size_t at) {
  constexpr std::uint32_t golden = 0x9E3779B1;
  return heads_[load_le<std::uint32_t>(&text_[at]) * golden >> (32 - hash_bits_)];
}

lz77_triple lz77_parser::best_match() {
  const std::size_t most = text_.size() - at_ - 1;  // One byte is left to be the next.
  lz77_triple best;
  int best_gain = 0;
  std::size_t link = most >= hashed_bytes ? head_for(at_) : 0;
  for (unsigned left = depth_; left > 0 && link != 0 && at_ - link < earlier_.size(); --left) {
    const std::size_t from = link - 1;
    if (text_[from + best.length] == text_[at_ + best.length]) {
      const std::size_t length = common_length(&text_[from], &text_[at_], most);
      if (length >= hashed_bytes && gain_of(length, at_ - from) > best_gain) {
        best = {static_cast<std::uint32_t>(at_ - from), static_cast<std::uint32_t>(length)};
        best_gain = gain_of(length, best.distance);
      }
    }
    link = earlier_[low_bits(from, hash_bits_)];
  }
  return best;
}

lz77_triple lz77_parser::next() {
  lz77_triple triple = best_match();
  triple.next = text_[at_ + triple.length];
  for (const std::size_t end = at_ + triple.length + 1; at_ < end; ++at_) {
    if (at_ + hashed_bytes <= text_.size()) {
      std::uint32_t& head = head_for(at_);
      earlier_[low_bits(at_, hash_bits_)] = head;
      head = static_cast<std::uint32_t>(at_ + 1);
    }
  }
  return triple;
}

namespace {

enum lz77_parameter { window_at, depth_at };

std::size_t distance_bytes(const settings& with) {
  return (with[window_at] + 7) / 8;
}

void lz77_encode(byte_view data, const settings& with, bytes& out) {
  bytes lengths;
  bytes nexts;
  std::vector<bytes> distances(distance_bytes(with));
  for (lz77_parser parser{data, with[window_at], with[depth_at]}; !parser.is_done();) {
    const lz77_triple triple = parser.next();
    put_varint(lengths, triple.length);
    nexts.push_back(triple.next);
    for (std::size_t digit = 0; triple.length > 0 && digit < distances.size(); ++digit) {
      distances[digit].push_back(static_cast<std::uint8_t>((triple.distance - 1) >> (8 * digit)));
    }
  }
  put_section(out, lengths);
  put_section(out, nexts);
  for (const bytes& column : distances) {
    put_section(out, column);
  }
}

void lz77_decode(byte_view payload, const settings& with, byte_span data) {
  reader in{payload};
  reader lengths{in.section()};
  reader nexts{in.section()};
  std::vector<reader> distances;
  while (distances.size() < distance_bytes(with)) {
    distances.emplace_back(in.section());
  }
  in.expect_end();
  for (std::size_t at = 0; at < data.size();) {
    if (const std::size_t length = lengths.varint(data.size() - at - 1); length > 0) {
      std::size_t distance = 1;
      for (std::size_t digit = 0; digit < distances.size(); ++digit) {
        distance += std::size_t{distances[digit].byte()} << (8 * digit);
      }
      require(distance <= at, "a match starts before the data");
      for (const std::size_t end = at + length; at < end; ++at) {
        data[at] = data[at - distance];
      }
    }
    data[at++] = nexts.byte();
  }
  lengths.expect_end();
  nexts.expect_end();
}

}  // namespace

constinit const stage lz77_stage{
    "lz77", {{{"window", 16, 4, 24}, {"depth", 32, 1, 4096}}}, lz77_encode, lz77_decode};

}  // namespace pleat::detail
