// Looks at a few short windows of the data, and goes by the majority. Each is judged by which bytes
// it holds, by how often a byte is close to the one a few places back, and by how often it repeats
// itself.

#include <algorithm>
#include <array>

#include <pleat/codecs.hpp>

#include "bilevel/bilevel.hpp"
#include "estimate.hpp"
#include "wire.hpp"

namespace pleat {
namespace {

constexpr std::size_t window_size = 512;
constexpr std::size_t most_windows = 32;
constexpr std::size_t bytes_per_window = 16 << 10;
constexpr std::array<std::size_t, 12> record_sizes{1, 2, 3, 4, 6, 8, 12, 16, 20, 24, 28, 32};

/// How many places from `first` up to `end` pass `test`. Made to be vectorised.
unsigned count_places(std::size_t first, std::size_t end, const auto& test) {
  std::uint16_t count = 0;
  for (std::size_t at = first; at < end; ++at) {
    count = static_cast<std::uint16_t>(count + (test(at) ? 1 : 0));
  }
  return count;
}

constexpr bool within(std::uint8_t byte, std::uint8_t least, std::uint8_t most) {
  return static_cast<std::uint8_t>(byte - least) <= most - least;
}

/// Text has next to none of these. Backspace to carriage return, and escape, are left out.
constexpr bool is_control(std::uint8_t byte) {
  return within(byte, 1, 0x1F) != (within(byte, '\b', '\r') || byte == 0x1B);
}

struct closeness {
  unsigned close = 0;  ///< Bytes within a few steps of the one a record back, zeros aside.
  unsigned near = 0;   ///< Those of them that are not equal to it.
};

closeness best_closeness(byte_view window) {
  constexpr std::uint8_t reach = 7;
  const std::uint8_t* const data = window.data();
  closeness best;
  for (const std::size_t lag : record_sizes) {
    const auto is_close = [&](std::size_t at) {
      return static_cast<std::uint8_t>(data[at] - data[at - lag] + reach) <= 2 * reach;
    };
    const unsigned close = count_places(
        lag, window.size(), [&](std::size_t at) { return is_close(at) & (data[at] != 0); });
    const unsigned near = count_places(lag, window.size(), [&](std::size_t at) {
      return is_close(at) & (data[at] != 0) & (data[at] != data[at - lag]);
    });
    best = {std::max(best.close, close), std::max(best.near, near)};
  }
  return best;
}

/// How many places start three bytes, not all alike, that the window has had before.
unsigned count_repeats(byte_view window) {
  constexpr unsigned table_bits = 9;
  std::array<std::uint32_t, 1U << table_bits> seen{};
  unsigned repeats = 0;
  for (std::size_t at = 0; at + sizeof(std::uint32_t) <= window.size(); ++at) {
    const std::uint32_t three = load_le<std::uint32_t>(&window[at]) << 8;
    std::uint32_t& slot = seen[three * 0x9E3779B1U >> (32 - table_bits)];
    repeats += slot == three && window[at] != window[at + 2] ? 1 : 0;
    slot = three;
  }
  return repeats;
}

/// Whether two bytes drawn from the window are equal nearly as seldom as in noise.
bool is_uniform(byte_view window) {
  std::array<std::uint16_t, 256> counts{};
  std::size_t pairs = 0;
  for (const std::uint8_t byte : window) {
    pairs += counts[byte]++;
  }
  const std::size_t expected = window.size() * window.size() / (2 * counts.size());
  return pairs <= 2 * expected + 2;
}

/// UTF-16 of one alphabet: every other byte is the same, and the rest have their share of spaces.
bool is_wide_text(byte_view window) {
  constexpr std::uint8_t last_alphabet = 0x10;
  for (std::size_t phase = 0; phase < 2; ++phase) {
    std::size_t letters = 0;
    std::size_t spaces = 0;
    for (std::size_t at = 0; at + 1 < window.size(); at += 2) {
      const std::uint8_t low = window[at + phase];
      const std::uint8_t high = window[at + 1 - phase];
      letters += (high == 0 ? low != 0 && !is_control(low) : high < last_alphabet) ? 1 : 0;
      spaces += high == 0 && (low == ' ' || low == '\n') ? 1 : 0;
    }
    if (letters == window.size() / 2 && spaces * 32 > letters) {
      return true;
    }
  }
  return false;
}

/// Whether the bytes at some place in each `stride` are the tops of floats: mostly of moderate
/// size, and otherwise of the huge size of fill values.
template <std::size_t stride>
bool has_exponents(byte_view window) {
  constexpr std::size_t fewest_records = 12;
  const std::size_t records = window.size() / stride;
  std::array<std::uint16_t, stride> moderate{};
  std::array<std::uint16_t, stride> huge{};
  for (std::size_t record = 0; record < records; ++record) {
    for (std::size_t place = 0; place < stride; ++place) {
      const std::uint8_t top = window[record * stride + place] & 0x7F;
      moderate[place] =
          static_cast<std::uint16_t>(moderate[place] + (within(top, 0x38, 0x48) ? 1 : 0));
      huge[place] = static_cast<std::uint16_t>(huge[place] + (top >= 0x70 ? 1 : 0));
    }
  }
  const auto best = std::ranges::max_element(moderate);
  const std::size_t tops = *best + huge[best - moderate.begin()];
  return records >= fewest_records && tops * 8 >= records * 7 && *best > records / 3 &&
         *best > 2 * std::ranges::min(moderate);
}

content judge(byte_view window) {
  const std::uint8_t* const data = window.data();
  const std::size_t size = window.size();
  const auto count = [&](const auto& test) {
    return count_places(0, size, [&](std::size_t at) { return test(data[at]); });
  };
  const std::size_t filled = count([](std::uint8_t byte) { return byte != 0; });
  // Long runs of zeros are padding, as in a tar file. It is their ends that text lacks.
  const unsigned zero_runs =
      count_places(1, size, [&](std::size_t at) { return (data[at] == 0) & (data[at - 1] != 0); });
  const bool is_printable = (count(is_control) + zero_runs) * 32 <= filled;
  if (is_printable && count([](std::uint8_t byte) { return byte >= 0x80; }) * 16 <= filled &&
      count([](std::uint8_t byte) { return within(byte, '\t', '0'); }) > 0) {
    return content::text;
  }
  if (is_wide_text(window)) {
    return content::text;
  }
  if (has_exponents<16>(window) || has_exponents<24>(window)) {
    return content::numeric;
  }
  const auto [close, near] = best_closeness(window);
  if (is_printable) {
    // Other scripts, or else an image with no dark pixels.
    const bool has_spaces =
        count([](std::uint8_t byte) { return byte == ' ' || byte == '\n'; }) > 0;
    return close * 4 < filled * 3 || (has_spaces && near * 2 < filled) ? content::text
                                                                       : content::numeric;
  }
  if (close * 8 < size + 16 && is_uniform(window)) {
    return content::incompressible;
  }
  const unsigned repeats = count_repeats(window);
  const bool is_smooth = near * 3 > filled && (filled * 3 > size || repeats * 4 < filled);
  const bool is_novel = close * 8 >= filled && repeats * 16 < filled;
  return is_smooth || is_novel ? content::numeric : content::binary;
}

/// Padding and fill values are found in data of every kind.
bool is_flat(byte_view window) {
  constexpr std::size_t lag = 8;
  const std::uint8_t* const data = window.data();
  const auto changes = [&](std::size_t at) { return data[at] != data[at - lag]; };
  return window.size() == window_size && count_places(lag, window_size, changes) < window_size / 8;
}

}  // namespace

content detect(byte_view data) {
  const std::size_t size = std::min(data.size(), window_size);
  const std::size_t count = std::clamp<std::size_t>(
      std::min(data.size() / window_size, 3 + data.size() / bytes_per_window), 1, most_windows);
  std::array<std::size_t, 4> votes{};
  const auto votes_for = [&](content kind) -> std::size_t& {
    return votes[static_cast<std::size_t>(kind)];
  };
  std::size_t voters = 0;
  byte_view window;
  for (std::size_t index = 0; index < count; ++index) {
    window = data.subspan(detail::scatter(index, count, data.size() - size + 1), size);
    if (!window.empty() && !is_flat(window)) {
      ++votes_for(judge(window));
      ++voters;
    }
  }
  const auto is_plain = [](std::uint8_t byte) { return within(byte, '\t', '~'); };
  if (voters == 0 && std::ranges::all_of(window, is_plain)) {
    return content::text;
  }
  // Programs have their strings, tables and packed resources, so each of those needs a majority.
  if (voters > 0 && votes_for(content::text) * 3 >= voters * 2) {
    return content::text;
  }
  if (voters > 0 && votes_for(content::incompressible) * 4 >= voters * 3) {
    return content::incompressible;
  }
  // One-bit images are samples too, which keeps them out of the groups of programs.
  const bool is_numeric =
      votes_for(content::numeric) > votes_for(content::binary) || detail::looks_like_bilevel(data);
  return is_numeric ? content::numeric : content::binary;
}

}  // namespace pleat
