#include "base/printable.hpp"

#include <fmt/core.h>

#include <array>
#include <bit>
#include <cstdint>

namespace pleat::fs {
namespace {

bool is_harmless(char32_t point) {
  const bool is_control = point < 0x20 || (point >= 0x7f && point < 0xa0);
  const bool reorders =
      (point >= 0x2028 && point <= 0x202e) || (point >= 0x2066 && point <= 0x2069);
  return !is_control && !reorders;
}

struct character {
  char32_t point = 0;
  std::size_t size = 0;  ///< Zero if the bytes are not UTF-8.
};

character first_character(std::string_view text) {
  const auto lead = static_cast<std::uint8_t>(text.front());
  const auto size = static_cast<std::size_t>(std::countl_one(lead));
  if (size == 0) {
    return {lead, 1};
  }
  if (size == 1 || size > 4 || size > text.size()) {
    return {};
  }
  char32_t point = lead & (0x7fU >> size);
  for (const char next : text.substr(1, size - 1)) {
    if ((next & 0xc0) != 0x80) {
      return {};
    }
    point = (point << 6) | (next & 0x3fU);
  }
  constexpr std::array<char32_t, 5> least_for_size{0, 0, 0x80, 0x800, 0x10000};
  const bool is_surrogate = point >= 0xd800 && point < 0xe000;
  return point >= least_for_size.at(size) && point <= 0x10ffff && !is_surrogate
             ? character{point, size}
             : character{};
}

}  // namespace

bool is_utf8(std::string_view text) {
  for (std::size_t size = 1; !text.empty() && size > 0; text.remove_prefix(size)) {
    size = first_character(text).size;
  }
  return text.empty();
}

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const character next = first_character(text);
    const std::size_t size = is_harmless(next.point) ? next.size : 0;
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
