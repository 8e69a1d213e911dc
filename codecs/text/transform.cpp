#include "text/transform.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "entropy/bits.hpp"
#include "text/suffix_sort.hpp"

namespace pleat::detail {
namespace {

/// Each step of a chain waits for memory. A few dozen chains hide the wait for the cache; a column
/// too large for that needs more.
constexpr std::size_t usual_chains = 32;
constexpr std::size_t max_chains = 128;
constexpr unsigned min_piece_bits = 13;
constexpr unsigned usual_piece_bits = 16;

/// Pieces are a power of two apart, so their bytes would all compete for one cache set. Chains
/// write to a small tile instead, which is copied out a line at a time.
constexpr std::size_t tile_width = 64;

unsigned piece_bits(std::size_t text_size) {
  const auto bits_for = [=](std::size_t chains) { return bit_length((text_size - 1) / chains); };
  return std::max(std::clamp(bits_for(usual_chains), min_piece_bits, usual_piece_bits),
                  bits_for(max_chains));
}

}  // namespace

std::size_t chain_count(std::size_t text_size) {
  return ((text_size - 1) >> piece_bits(text_size)) + 1;
}

std::vector<std::uint32_t> transform(byte_view text, byte_span column, isa cpu) {
  const scratch<std::uint32_t> suffixes{text.size()};
  sort_byte_suffixes(text, suffixes.span(), cpu);
  const unsigned bits = piece_bits(text.size());
  const std::uint32_t within_piece = ((1U << bits) - 1) << 8;
  std::vector<std::uint32_t> rows(chain_count(text.size()));
  column[0] = text.back();
  run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL {
    constexpr std::size_t batch_size = 256;
    std::uint8_t* next = column.data() + 1;
    for (std::size_t first = 0; first < column.size(); first += batch_size) {
      const auto batch =
          suffixes.span().subspan(first, std::min(batch_size, column.size() - first));
      std::uint32_t least = UINT32_MAX;
      for (const std::uint32_t entry : batch) {
        least = std::min(least, entry & within_piece);
      }
      if (least != 0) [[likely]] {
        next = std::transform(batch.begin(), batch.end(), next,
                              [](std::uint32_t entry) { return static_cast<std::uint8_t>(entry); });
        continue;
      }
      for (auto row = static_cast<std::uint32_t>(first); const std::uint32_t entry : batch) {
        if ((entry & within_piece) == 0) {
          rows[entry >> 8 >> bits] = row;
        }
        if (entry >> 8 != 0) {
          *next++ = static_cast<std::uint8_t>(entry);
        }
        ++row;
      }
    }
  });
  return rows;
}

void linked_column::invert(std::span<const std::uint32_t> rows, byte_span text,
                           const alphabet& order) const {
  std::array<std::uint32_t, 256> first_row{};
  for (std::uint32_t row = 0; const std::uint8_t byte : order.byte_at) {
    first_row[byte] = std::exchange(row, row + (next_links_[byte] >> 8));
  }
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
