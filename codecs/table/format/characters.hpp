#pragma once

/// Text as the table codec sees it: bytes, of which only the ASCII ones have a meaning.

#include <string_view>

#include <pleat/codecs.hpp>

namespace pleat::detail::table {

[[nodiscard]] inline std::string_view as_text(byte_view data) {
  return {reinterpret_cast<const char*>(data.data()), data.size()};
}

[[nodiscard]] inline byte_view as_bytes(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

[[nodiscard]] constexpr bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

[[nodiscard]] constexpr bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

/// Both ends are tested, since `char` is signed on some machines and not on others.
[[nodiscard]] constexpr bool is_printable(char c) {
  return c >= ' ' && c <= '~';
}

[[nodiscard]] constexpr bool is_line_end(char c) {
  return c == '\n' || c == '\r';
}

/// Unlike the standard library's, it is the same everywhere, and so are the choices made with it.
[[nodiscard]] constexpr std::uint32_t hash_of(std::string_view text) {
  std::uint64_t hash = 0;
  for (const char c : text) {
    hash = (hash + static_cast<std::uint8_t>(c) + 1) * 0x9E3779B97F4A7C15;
  }
  return static_cast<std::uint32_t>(hash >> 32);
}

/// A NUL outside the text.
[[nodiscard]] constexpr char char_at(std::string_view text, std::size_t at) {
  return at < text.size() ? text[at] : '\0';
}

[[nodiscard]] constexpr std::string_view without_line_end(std::string_view line) {
  while (!line.empty() && is_line_end(line.back())) {
    line.remove_suffix(1);
  }
  return line;
}

}  // namespace pleat::detail::table
