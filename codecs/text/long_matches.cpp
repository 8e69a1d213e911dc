#include "text/long_matches.hpp"

#include <algorithm>
#include <cstring>

#include "entropy/bits.hpp"
#include "wire.hpp"

namespace pleat::detail {
namespace {

/// The transform codes shorter repeats better than a reference does.
constexpr std::size_t min_length = 448;

/// The table knows one position in `index_step`, by the `window` bytes there. Lookups go in steps
/// coprime to that, so the two meet within any repeat of `index_step * probe_step + match_window`
/// bytes.
constexpr std::size_t match_window = 64;
constexpr std::size_t index_step = 16;
constexpr std::size_t probe_step = 15;

PLEAT_INLINE std::size_t hash_window(const std::uint8_t* start, unsigned bits) {
  constexpr std::uint64_t multiplier = 0x9E3779B97F4A7C15;
  std::uint64_t sum = 0;
  for (std::size_t at = 0; at < match_window; at += sizeof sum) {
    sum = std::rotl(sum, 11) + load_le<std::uint64_t>(start + at);
  }
  return (sum ^ sum >> 29) * multiplier >> (64 - bits);
}

/// How many bytes from `at` on equal those `distance` before them.
std::size_t length_ahead(byte_view data, std::size_t at, std::size_t distance) {
  std::size_t end = at;
  for (; end + sizeof(std::uint64_t) <= data.size(); end += sizeof(std::uint64_t)) {
    const std::uint64_t differs =
        load_le<std::uint64_t>(&data[end]) ^ load_le<std::uint64_t>(&data[end - distance]);
    if (differs != 0) {
      return end - at + std::countr_zero(differs) / 8;
    }
  }
  while (end < data.size() && data[end] == data[end - distance]) {
    ++end;
  }
  return end - at;
}

/// Copies as if byte by byte, so that a distance under the length repeats a pattern.
void copy_match(std::uint8_t* to, std::size_t distance, std::size_t length) {
  const std::uint8_t* const from = to - distance;
  while (length > 0) {
    const std::size_t size = std::min(length, static_cast<std::size_t>(to - from));
    std::memcpy(to, from, size);
    to += size;
    length -= size;
  }
}

}  // namespace

bytes remove_long_matches(byte_view data, bytes& literals) {
  const unsigned table_bits = std::max(8U, bit_length(data.size() / index_step));
  std::vector<std::uint32_t> table(std::size_t{1} << table_bits);
  bytes matches;
  literals.reserve(data.size());
  std::size_t done = 0;
  std::size_t indexed = 0;
  for (std::size_t at = 1; at + match_window <= data.size(); at += probe_step) {
    for (; indexed < at; indexed += index_step) {
      table[hash_window(&data[indexed], table_bits)] = static_cast<std::uint32_t>(indexed);
    }
    const std::size_t distance = at - table[hash_window(&data[at], table_bits)];
    const std::size_t end = at + length_ahead(data, at, distance);
    if (end - at < match_window) {
      continue;
    }
    std::size_t start = at;
    while (start > std::max(done, distance) && data[start - 1] == data[start - 1 - distance]) {
      --start;
    }
    if (end - start >= min_length) {
      put_bytes(literals, data.subspan(done, start - done));
      put_varint(matches, start - done);
      put_varint(matches, end - start - min_length);
      put_varint(matches, distance);
      done = end;
      at = end;
      indexed = std::max(indexed, end - match_window);
    }
  }
  put_bytes(literals, data.subspan(done));
  return matches;
}

void restore_long_matches(byte_view matches, std::size_t literal_count, byte_span data) {
  std::size_t done = 0;
  std::size_t unread = data.size() - literal_count;
  for (reader in{matches}; in.remaining() > 0;) {
    const std::size_t count = in.varint(data.size() - unread);
    std::memmove(data.data() + done, data.data() + unread, count);
    done += count;
    unread += count;
    const std::size_t length = min_length + in.varint(data.size());
    const std::size_t distance = in.varint(done);
    require(distance > 0 && length <= unread - done, "a repeat is out of range");
    copy_match(data.data() + done, distance, length);
    done += length;
  }
  require(done == unread, "the repeats do not fill the block");
}

}  // namespace pleat::detail
