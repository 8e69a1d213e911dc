#pragma once

/// Between the `char` of iostreams and the bytes of codecs.

#include <ios>

#include <pleat/codecs.hpp>

namespace pleat::detail {

[[nodiscard]] inline byte_view bytes_at(const char* data, std::streamsize size) {
  return {reinterpret_cast<const std::uint8_t*>(data), static_cast<std::size_t>(size)};
}

[[nodiscard]] inline const char* chars_of(byte_view data) {
  return reinterpret_cast<const char*>(data.data());
}

}  // namespace pleat::detail
