#pragma once

/// UTF-16 is narrowed before anything else looks at it: each unit becomes the one to three bytes
/// that UTF-8 would give it, surrogates too, so any bytes at all come back.

#include "wire.hpp"

namespace pleat::detail::table {

enum class encoding : std::uint8_t { narrow, little_endian, big_endian };

struct stretch {
  table::encoding encoding;
  std::size_t size;  ///< Before narrowing. Even, unless the stretch is narrow already.
};

/// Stretches that make up `data`; none if it is all narrow.
[[nodiscard]] std::vector<stretch> find_stretches(byte_view data);

[[nodiscard]] bytes narrow(byte_view data, const std::vector<stretch>& stretches);

/// The sizes of `stretches` add up to that of `data`.
void widen(byte_view text, const std::vector<stretch>& stretches, byte_span data);

}  // namespace pleat::detail::table
