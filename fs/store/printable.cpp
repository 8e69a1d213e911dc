#include "store/printable.hpp"

#include <fmt/core.h>

#include <array>
#include <bit>
#include <cstdint>

namespace pleat::fs {
namespace {

bool is_harmless(char32_t point) {
  const bool is_control = point < 0x20 || (point >= 0x7f && point < 0xa0);
  const bool is_surrogate = point >= 0xd800 && point < 0xe000;
  const bool reorders =
      (point >= 0x2028 && point <= 0x202e) || (point >= 0x2066 && point <= 0x2069);
  return !is_control && !is_surrogate && !reorders && point <= 0x10ffff;
}

/// The size of the harmless character that `text` starts with, or zero.
std::size_t harmless_size(std::string_view text) {
  const auto lead = static_cast<std::uint8_t>(text.front());
  const auto size = static_cast<std::size_t>(std::countl_one(lead));
  if (size == 0) {
    return is_harmless(lead) ? 1 : 0;
  }
  if (size == 1 || size > 4 || size > text.size()) {
    return 0;
  }
  char32_t point = lead & (0x7fU >> size);
  for (const char next : text.substr(1, size - 1)) {
    if ((next & 0xc0) != 0x80) {
      return 0;
    }
    point = (point << 6) | (next & 0x3fU);
  }
  constexpr std::array<char32_t, 5> least_for_size{0, 0, 0x80, 0x800, 0x10000};
  return point >= least_for_size.at(size) && is_harmless(point) ? size : 0;
}

}  // namespace

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t size = harmless_size(text);
    if (size == 0) {
      result += fmt::format("\\x{:02x}", static_cast<std::uint8_t>(text.front()));
    } else {
      result += text.front() == '\\' ? "\\\\" : text.substr(0, size);
    }
    text.remove_prefix(size == 0 ? 1 : size);
  }
  return result;
}

}  // namespace pleat::fs
