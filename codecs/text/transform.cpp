#include "text/transform.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>

#include "entropy/bits.hpp"
#include "text/suffix_sort.hpp"

namespace pleat::detail {
namespace {

/// Each step of a chain waits for memory. This many keep all of a core's miss buffers busy.
constexpr std::size_t max_chains = 32;
constexpr unsigned min_piece_bits = 13;

/// Pieces are a power of two apart, so their bytes would all compete for one cache set. Chains
/// write to a small tile instead, which is copied out a line at a time.
constexpr std::size_t tile_width = 64;

unsigned piece_bits(std::size_t text_size) {
  return std::max(min_piece_bits, bit_length((text_size - 1) / max_chains));
}

}  // namespace

std::size_t chain_count(std::size_t text_size) {
  return ((text_size - 1) >> piece_bits(text_size)) + 1;
}

std::vector<std::uint32_t> transform(byte_view text, byte_span column) {
  const scratch<std::uint32_t> suffixes{text.size()};
  sort_byte_suffixes(text, suffixes.span());
  const unsigned bits = piece_bits(text.size());
  std::vector<std::uint32_t> rows(chain_count(text.size()));
  std::uint8_t* next = column.data();
  *next++ = text.back();
  for (std::uint32_t row = 0; row < text.size(); ++row) {
    const std::uint32_t entry = suffixes[row];
    const std::uint32_t start = entry >> 8;
    if (low_bits(start, bits) == 0) [[unlikely]] {
      rows[start >> bits] = row;
      if (start == 0) {
        continue;
      }
    }
    *next++ = static_cast<std::uint8_t>(entry);
  }
  return rows;
}

void linked_column::invert(std::span<const std::uint32_t> rows, byte_span text) const {
  std::array<std::uint32_t, 256> first_row{};
  std::exclusive_scan(counts_.begin(), counts_.end(), first_row.begin(), 0U);
  const std::uint32_t* const links = links_.data();
  const auto place_of = [gap = rows[0]](std::uint32_t row) { return row + (row < gap ? 1 : 0); };
  const auto step = [&](std::uint32_t& place) {
    const std::uint32_t link = links[place];
    place = place_of(first_row[link & 0xFF] + (link >> 8));
    __builtin_prefetch(links + place);
    return static_cast<std::uint8_t>(link);
  };

  // A chain runs backwards from the start of the next piece; the last one from the end of the text.
  std::array<std::uint32_t, max_chains> places{};
  std::transform(rows.begin() + 1, rows.end(), places.begin(), place_of);
  const std::size_t piece = std::size_t{1} << piece_bits(size_);
  const std::size_t last = rows.size() - 1;
  std::size_t last_size = size_ - last * piece;
  for (; last_size % tile_width != 0; --last_size) {
    text[last * piece + last_size - 1] = step(places[last]);
  }

  std::array<std::array<std::uint8_t, tile_width>, max_chains> tile{};
  for (std::size_t left = piece; left > 0; left -= tile_width) {
    const std::size_t chains = left <= last_size ? last + 1 : last;
    for (std::size_t at = tile_width; at-- > 0;) {
      for (std::size_t chain = 0; chain < chains; ++chain) {
        tile[chain][at] = step(places[chain]);
      }
    }
    for (std::size_t chain = 0; chain < chains; ++chain) {
      std::memcpy(&text[chain * piece + left - tile_width], tile[chain].data(), tile_width);
    }
  }
}

}  // namespace pleat::detail
