#include "table/search/find_wide_text.hpp"

#include <algorithm>
#include <array>
#include <optional>

namespace pleat::detail::table {
namespace {

constexpr std::size_t window_size = 256;

/// Whether the zeros of a window are at its even places or at its odd ones, as in UTF-16 they are.
std::optional<std::size_t> parity_of_zeros(byte_view window) {
  std::array<unsigned, 2> zeros{};
  for (std::size_t at = 0; at + 1 < window.size(); at += 2) {
    zeros[0] += window[at] == 0 ? 1 : 0;
    zeros[1] += window[at + 1] == 0 ? 1 : 0;
  }
  const std::size_t parity = zeros[1] > zeros[0] ? 1 : 0;
  if (zeros[parity] * 32 > window.size() && zeros[1 - parity] * 4 < zeros[parity]) {
    return parity;
  }
  return std::nullopt;
}

/// Read a byte out of step, either order gives the same ASCII, but every other character spills
/// into its neighbour. So the right one has more ASCII.
encoding likely_order(byte_view units_with_high_byte_second) {
  const byte_view data = units_with_high_byte_second;
  std::ptrdiff_t lead = 0;
  for (std::size_t at = 0; at + 2 < data.size(); at += 2) {
    const auto is_plain = [&](encoding order, std::size_t start) {
      const unsigned unit = unit_at(&data[start], order);
      return unit == '\n' || (unit >= ' ' && unit < 0x7F) ? 1 : 0;
    };
    lead += is_plain(encoding::big_endian, at + 1) - is_plain(encoding::little_endian, at);
  }
  return lead > 1 ? encoding::big_endian : encoding::little_endian;
}

}  // namespace

std::vector<stretch> find_stretches(byte_view data) {
  std::vector<stretch> stretches;
  std::size_t done = 0;
  const auto parity_at = [&](std::size_t at) {
    return parity_of_zeros(data.subspan(at, std::min(window_size, data.size() - at)));
  };
  for (std::size_t start = 0, end = 0; start < data.size(); start = end) {
    const std::optional<std::size_t> parity = parity_at(start);
    do {
      end = std::min(end + window_size, data.size());
    } while (end < data.size() && parity_at(end) == parity);
    if (parity && end - start >= window_size) {
      const std::size_t low = start + 1 - *parity;
      const encoding order = likely_order(data.subspan(low, end - low));
      const std::size_t first = order == encoding::little_endian ? low : start + *parity;
      stretches.push_back({encoding::narrow, first - done});
      stretches.push_back({order, (end - first) / 2 * 2});
      done = first + stretches.back().size;
    }
  }
  if (!stretches.empty()) {
    stretches.push_back({encoding::narrow, data.size() - done});
  }
  std::erase_if(stretches, [](const stretch& part) { return part.size == 0; });
  return stretches;
}

}  // namespace pleat::detail::table
