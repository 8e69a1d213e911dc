// The stage `bwt`: the Burrows-Wheeler transform in its first form, which sorts the rotations of
// the text and keeps the last byte of each. Turned to start at its least rotation, a text has its
// suffixes in the same order as its rotations, so the codec's linear suffix sort does the work.
//
// For each part of at most 16 MiB:
//   varint  for each of up to 16 equal pieces, the row of the rotation that starts with it
//   bytes   the last column
//
// The inverse waits for memory at each step, so it restores all the pieces side by side.

#include <algorithm>
#include <numeric>

#include "entropy/bits.hpp"
#include "entropy/histogram.hpp"
#include "stages/stage.hpp"
#include "text/suffix_sort.hpp"

namespace pleat::detail {
namespace {

constexpr std::size_t max_part_size = std::size_t{1} << 24;
constexpr std::size_t max_pieces = 16;

/// Never a multiple of a page, or the pieces would share sets of the cache.
std::size_t chain_length(std::size_t size) {
  constexpr std::size_t least = 1 << 14;
  constexpr std::size_t stagger = 65;
  return std::max(least, size / max_pieces + 1) | stagger;
}

std::size_t piece_count(std::size_t size) {
  return (size - 1) / chain_length(size) + 1;
}

/// Two candidates race. A mismatch rules out every start that the loser has matched over.
std::size_t least_rotation(byte_view text) {
  const std::size_t size = text.size();
  const auto letter = [&](std::size_t at) { return text[at < size ? at : at - size]; };
  std::size_t one = 0;
  std::size_t other = 1;
  for (std::size_t matched = 0; one < size && other < size && matched < size;) {
    const int order = letter(one + matched) - letter(other + matched);
    if (order == 0) {
      ++matched;
    } else {
      (order > 0 ? one : other) += matched + 1;
      other += one == other ? 1 : 0;
      matched = 0;
    }
  }
  return std::min(one, other);
}

void sort_rotations(byte_view text, bytes& out) {
  const std::size_t size = text.size();
  const std::size_t turn = least_rotation(text);
  bytes turned(size);
  std::ranges::rotate_copy(text, text.begin() + static_cast<std::ptrdiff_t>(turn), turned.begin());
  const scratch<std::uint32_t> suffixes{size};
  sort_byte_suffixes(turned, suffixes.span());

  const auto piece = static_cast<std::uint32_t>(chain_length(size));
  std::vector<std::size_t> rows(piece_count(size));
  bytes column(size);
  for (std::size_t row = 0; row < size; ++row) {
    const std::size_t start = suffixes[row] >> 8;
    column[row] = start == 0 ? turned.back() : static_cast<std::uint8_t>(suffixes[row]);
    const auto at = static_cast<std::uint32_t>(start + turn - (start + turn < size ? 0 : size));
    if (at % piece == 0) {
      rows[at / piece] = row;
    }
  }
  for (const std::size_t row : rows) {
    put_varint(out, row);
  }
  put_bytes(out, column);
}

void restore_rotation(reader& in, byte_span text) {
  const std::size_t size = text.size();
  std::vector<std::size_t> rows(piece_count(size));
  std::ranges::generate(rows, [&] { return in.varint(size - 1); });
  const byte_view column = in.take(size);

  // For each row: the row of the next rotation, above the row's own first byte.
  histogram starts = count_bytes(column);
  std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0U);
  const scratch<std::uint32_t> links{size};
  for (std::uint32_t row = 0; row < size; ++row) {
    links[starts[column[row]]++] = row << 8 | column[row];
  }
  const std::size_t piece = chain_length(size);
  for (std::size_t step = 0; step < std::min(piece, size); ++step) {
    for (std::size_t chain = 0, at = step; at < size; ++chain, at += piece) {
      const std::uint32_t link = links[rows[chain]];
      text[at] = static_cast<std::uint8_t>(link);
      rows[chain] = link >> 8;
    }
  }
}

void rotations_encode(byte_view data, const settings& /*with*/, bytes& out) {
  for (std::size_t at = 0; at < data.size(); at += max_part_size) {
    sort_rotations(data.subspan(at, std::min(data.size() - at, max_part_size)), out);
  }
}

void rotations_decode(byte_view payload, const settings& /*with*/, byte_span data) {
  reader in{payload};
  for (std::size_t at = 0; at < data.size(); at += max_part_size) {
    restore_rotation(in, data.subspan(at, std::min(data.size() - at, max_part_size)));
  }
  in.expect_end();
}

}  // namespace

constinit const stage bwt_stage{"bwt", {}, rotations_encode, rotations_decode};

}  // namespace pleat::detail
