// The bwt codec. Sorting the suffixes of a text brings together the bytes that precede similar
// contexts, and those are mostly runs of a few symbols.
//
//   varint   the number of literals: the bytes outside long repeats
//   section  the long repeats (long_matches.hpp)
//   for each part of the literals, which are split evenly into the fewest parts of at most 16 MiB:
//     varint  for each chain, the row at which its piece starts (transform.hpp)
//     the coded column (ranks.cpp)

#include "text/bwt.hpp"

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

void encode_part(byte_view text, isa cpu, bytes& out) {
  const scratch<std::uint8_t> column{text.size()};
  for (const std::uint32_t row : transform(text, column.span())) {
    put_varint(out, row);
  }
  encode_column(column.span(), cpu, out);
}

void decode_part(reader& in, isa cpu, byte_span text) {
  std::vector<std::uint32_t> rows(chain_count(text.size()));
  for (std::uint32_t& row : rows) {
    row = static_cast<std::uint32_t>(in.varint(text.size() - 1));
  }
  linked_column column{text.size()};
  decode_column(in, cpu, column);
  column.invert(rows, text);
}

}  // namespace

void bwt_encode(byte_view data, level /*effort*/, isa cpu, bytes& out) {
  bytes literals;
  const bytes matches = remove_long_matches(data, literals);
  put_varint(out, literals.size());
  put_section(out, matches);
  for (byte_view left = literals; !left.empty();) {
    const std::size_t size = next_part_size(left.size());
    encode_part(left.first(size), cpu, out);
    left = left.subspan(size);
  }
}

void bwt_decode(byte_view payload, isa cpu, byte_span data) {
  reader in{payload};
  const std::size_t literal_count = in.varint(data.size());
  const byte_view matches = in.section();
  for (byte_span left = data.last(literal_count); !left.empty();) {
    const std::size_t size = next_part_size(left.size());
    decode_part(in, cpu, left.first(size));
    left = left.subspan(size);
  }
  in.expect_end();
  restore_long_matches(matches, literal_count, data);
}

}  // namespace pleat::detail
