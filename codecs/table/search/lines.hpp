#pragma once

/// Where lines and quoted fields end, whatever the delimiter turns out to be.

#include <array>

#include "table/format/characters.hpp"

namespace pleat::detail::table {

/// Where two of these are as regular as each other, the earlier is the delimiter.
inline constexpr std::string_view delimiters = "\t\x01\x1F|;^~,!#@&\xA6:";

/// For each byte, one more than its place in `delimiters`; or zero.
inline constexpr auto delimiter_numbers = [] {
  std::array<std::uint8_t, 256> numbers{};
  for (std::size_t place = 0; place < delimiters.size(); ++place) {
    numbers[static_cast<std::uint8_t>(delimiters[place])] = static_cast<std::uint8_t>(place + 1);
  }
  return numbers;
}();

[[nodiscard]] constexpr unsigned delimiter_number(char c) {
  return delimiter_numbers[static_cast<std::uint8_t>(c)];
}

/// Whether a line ends with the character at `at`: LF, or a CR on its own.
[[nodiscard]] constexpr bool ends_line(std::string_view text, std::size_t at) {
  return text[at] == '\n' || (text[at] == '\r' && char_at(text, at + 1) != '\n');
}

/// The place of the quote that closes the one at `open`, or `open` if that one is just a character.
/// Both must touch the edge of a field, so a start in the middle of a quotation is soon forgotten.
[[nodiscard]] inline std::size_t skip_quoted(std::string_view text, std::size_t open) {
  constexpr std::size_t longest = 8192;
  const auto is_edge = [](char c) {
    return c == '\0' || is_line_end(c) || (delimiter_number(c) != 0 && c != ':');
  };
  const char before = char_at(text, open - 1);
  if (!is_edge(before == ' ' ? char_at(text, open - 2) : before)) {
    return open;
  }
  const std::string_view near = text.substr(0, open + longest);
  for (std::size_t at = near.find('"', open + 1); at != std::string_view::npos;) {
    const char after = char_at(text, at + 1);
    if (after != '"' && text[at - 1] != '\\') {
      return is_edge(after) ? at : open;
    }
    at = near.find('"', at + (after == '"' && text[at - 1] != '\\' ? 2 : 1));
  }
  return open;
}

}  // namespace pleat::detail::table
