#pragma once

// Unsigned LEB128, and the zigzag mapping that keeps small differences short.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace pleat {

inline void put_varint(std::string& out, std::uint64_t value) {
  while (value >= 0x80) {
    out.push_back(static_cast<char>(value | 0x80));
    value >>= 7;
  }
  out.push_back(static_cast<char>(value));
}

/// Takes one value off the front of `in`. Gives nothing if it is cut short or too long.
inline std::optional<std::uint64_t> take_varint(std::string_view& in) {
  std::uint64_t value = 0;
  for (int shift = 0; shift < 64 && !in.empty(); shift += 7) {
    const auto byte = static_cast<std::uint8_t>(in.front());
    in.remove_prefix(1);
    value |= std::uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) {
      return value;
    }
  }
  return std::nullopt;
}

/// `value - base` modulo 2^64, mapped 0, -1, 1, -2... to 0, 1, 2, 3...
constexpr std::uint64_t to_difference(std::uint64_t value, std::uint64_t base) {
  const std::uint64_t difference = value - base;
  return (difference << 1) ^ (0 - (difference >> 63));
}

constexpr std::uint64_t from_difference(std::uint64_t coded, std::uint64_t base) {
  return base + ((coded >> 1) ^ (0 - (coded & 1)));
}

}  // namespace pleat
