#pragma once

#include <array>

#include <pleat/codecs.hpp>

namespace pleat::detail {

inline constexpr unsigned byte_values = 256;
using histogram = std::array<std::uint32_t, byte_values>;

[[nodiscard]] inline histogram count_bytes(byte_view data) {
  histogram counts{};
  for (const std::uint8_t byte : data) {
    ++counts[byte];
  }
  return counts;
}

}  // namespace pleat::detail
