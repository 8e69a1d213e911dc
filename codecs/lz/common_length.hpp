#pragma once

#include "wire.hpp"

namespace pleat::detail {

/// How many of the first `most` bytes agree, before one that does not.
[[nodiscard]] inline std::size_t common_length(const std::uint8_t* one, const std::uint8_t* other,
                                               std::size_t most) {
  using word = std::uint64_t;
  std::size_t length = 0;
  for (; length + sizeof(word) <= most; length += sizeof(word)) {
    if (const word changed = load_le<word>(one + length) ^ load_le<word>(other + length)) {
      return length + std::countr_zero(changed) / 8;
    }
  }
  while (length < most && one[length] == other[length]) {
    ++length;
  }
  return length;
}

}  // namespace pleat::detail
