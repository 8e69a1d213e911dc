#pragma once

/// The order in which `bwt` sorts bytes. Its coder has to learn afresh wherever the contexts
/// change, so it gains if bytes that follow the same things are neighbours: vowels with vowels,
/// closing marks with closing marks. A decoder pays nothing for it.

#include <algorithm>
#include <array>
#include <string_view>

#include <pleat/codecs.hpp>

namespace pleat::detail {

struct alphabet {
  std::array<std::uint8_t, 256> byte_at{};
  std::array<std::uint8_t, 256> place_of{};

  /// The bytes of `first`, and then the others in their usual order.
  constexpr explicit alphabet(std::string_view first) {
    std::size_t count = 0;
    for (const char letter : first) {
      byte_at[count++] = static_cast<std::uint8_t>(letter);
    }
    for (std::size_t byte = 0; byte < byte_at.size(); ++byte) {
      if (std::ranges::count(first, static_cast<char>(byte)) == 0) {
        byte_at[count++] = static_cast<std::uint8_t>(byte);
      }
    }
    for (std::size_t place = 0; place < byte_at.size(); ++place) {
      place_of[byte_at[place]] = static_cast<std::uint8_t>(place);
    }
  }

  /// Writes the place of each byte of `text`, and returns where they end.
  std::uint8_t* spell(byte_view text, std::uint8_t* to) const {
#pragma GCC unroll 8
    for (const std::uint8_t byte : text) {
      *to++ = place_of[byte];
    }
    return to;
  }
};

inline constexpr alphabet plain_alphabet{""};
inline constexpr alphabet text_alphabet{
    "\t\r\n ?!.,;:)]}\"'`>=<([{+-*/\\|&_0123456789"
    "SMBCDGPFVJKQXZNLRTWHAOUIEYsmbcdgpfvjkqxznlrtwhaouiey"};

}  // namespace pleat::detail
