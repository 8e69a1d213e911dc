#pragma once

#include <algorithm>
#include <array>

#include "entropy/distribution.hpp"

namespace pleat::detail {

/// Splits a number into a token, which is modelled, and an offset in plain bits. Token `t` stands
/// for the 2^`bits[t]` numbers from `first[t]` on.
struct buckets {
  std::array<std::uint32_t, token_count> first{};
  std::array<std::uint8_t, token_count> bits{};

  constexpr buckets() = default;

  constexpr buckets(std::uint32_t least, const std::array<std::uint8_t, token_count>& widths)
      : bits{widths} {
    std::uint64_t next = least;
    for (unsigned token = 0; token < token_count; ++token) {
      first[token] = static_cast<std::uint32_t>(std::min<std::uint64_t>(next, UINT32_MAX));
      next += std::uint64_t{1} << bits[token];
    }
  }

  [[nodiscard]] PLEAT_INLINE constexpr unsigned token_of(std::uint32_t number) const {
    unsigned reached = 0;
#pragma GCC unroll 1  // Unrolled, it would no longer be vectorised.
    for (const std::uint32_t start : first) {
      reached += start <= number ? 1 : 0;
    }
    return reached - 1;
  }
};

}  // namespace pleat::detail
