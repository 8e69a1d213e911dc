#pragma once

/// UTF-16 is narrowed before anything else looks at it: each unit becomes the one to three bytes
/// that UTF-8 would give it, surrogates too, so any bytes at all come back.

#include "wire.hpp"

namespace pleat::detail::table {

enum class encoding : std::uint8_t { narrow, little_endian, big_endian };

inline constexpr unsigned encodings = 3;

[[nodiscard]] inline unsigned unit_at(const std::uint8_t* at, encoding order) {
  const auto unit = load_le<std::uint16_t>(at);
  return order == encoding::big_endian ? swap_bytes(unit) : unit;
}

struct stretch {
  table::encoding encoding;
  std::size_t size;  ///< Before narrowing. Even, unless the stretch is narrow already.
};

[[nodiscard]] bytes narrow(byte_view data, const std::vector<stretch>& stretches);

/// The sizes of `stretches` add up to that of `data`.
void widen(byte_view text, const std::vector<stretch>& stretches, byte_span data);

}  // namespace pleat::detail::table
