// The bwt codec. Sorting the suffixes of a text brings together the bytes that precede similar
// contexts, and those are mostly runs of a few symbols.
//
//   varint   twice the number of literals (the bytes outside long repeats), plus one if they are
//            sorted in the alphabet for text (alphabet.hpp)
//   section  the long repeats (long_matches.hpp)
//   for each part of the literals, which are split evenly into the fewest parts of at most 16 MiB:
//     varint  for each chain, the row at which its piece starts (transform.hpp)
//     the coded column (ranks.cpp)

#include "text/bwt.hpp"

#include "text/alphabet.hpp"
#include "text/long_matches.hpp"
#include "text/ranks.hpp"
#include "text/transform.hpp"
#include "wire.hpp"

namespace pleat::detail {
namespace {

/// The size of the next part, when `left` literals remain.
std::size_t next_part_size(std::size_t left) {
  return left / ((left + max_transform_size - 1) / max_transform_size);
}

/// Leaves the column in place of `text`.
void encode_part(byte_span text, const alphabet& order, isa cpu, bytes& out) {
  for (const std::uint32_t row : transform(text, text, cpu)) {
    put_varint(out, row);
  }
  encode_column(text, cpu, out, order);
}

void decode_part(reader& in, const alphabet& order, isa cpu, byte_span text) {
  std::vector<std::uint32_t> rows(chain_count(text.size()));
  for (std::uint32_t& row : rows) {
    row = static_cast<std::uint32_t>(in.varint(text.size() - 1));
  }
  linked_column column{text.size()};
  decode_column(in, cpu, column);
  column.invert(rows, text, order);
}

}  // namespace

void bwt_encode(byte_view data, level /*effort*/, isa cpu, bytes& out) {
  const bool is_text = detect(data) == content::text;
  const alphabet& order = is_text ? text_alphabet : plain_alphabet;
  const long_matches matches = find_long_matches(data, cpu);
  const scratch<std::uint8_t> literals{data.size()};
  std::uint8_t* end = literals.data();
  for (const byte_view stretch : matches.literals) {
    end = order.spell(stretch, end);
  }
  byte_span left{literals.data(), end};
  put_varint(out, 2 * left.size() + (is_text ? 1 : 0));
  put_section(out, matches.list);
  while (!left.empty()) {
    const std::size_t size = next_part_size(left.size());
    encode_part(left.first(size), order, cpu, out);
    left = left.subspan(size);
  }
}

void bwt_decode(byte_view payload, isa cpu, byte_span data) {
  reader in{payload};
  const std::size_t header = in.varint(2 * data.size() + 1);
  const alphabet& order = header % 2 != 0 ? text_alphabet : plain_alphabet;
  const byte_view matches = in.section();
  for (byte_span left = data.last(header / 2); !left.empty();) {
    const std::size_t size = next_part_size(left.size());
    decode_part(in, order, cpu, left.first(size));
    left = left.subspan(size);
  }
  in.expect_end();
  restore_long_matches(matches, header / 2, data);
}

}  // namespace pleat::detail
