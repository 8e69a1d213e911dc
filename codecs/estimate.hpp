#pragma once

/// What encoders use to guess at sizes. No decoder depends on any of it.

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>

#include "cpu.hpp"

namespace pleat::detail {

/// log2 of a positive number, to within 0.0002. Unlike the C library's it is the same on every
/// machine, and so are the choices made with it.
[[nodiscard]] PLEAT_INLINE float rough_log2(float value) {
  constexpr unsigned fraction_bits = 23;
  constexpr std::uint32_t one = 0x3F800000;
  const auto bits = std::bit_cast<std::uint32_t>(value);
  const float x = std::bit_cast<float>(bits % (1U << fraction_bits) | one) - 1;
  const auto exponent = static_cast<float>(static_cast<std::int32_t>(bits - one) >> fraction_bits);
  return exponent + x * (1.4380676F + x * (-0.6746666F + x * (0.3179700F - x * 0.0813710F)));
}

/// The bits that an ideal coder needs for symbols with these counts.
[[nodiscard]] inline float entropy_bits(std::span<const std::uint32_t> counts) {
  const auto weigh = [](std::uint32_t count) {
    return static_cast<float>(count) * rough_log2(static_cast<float>(count));
  };
  std::uint32_t total = 0;
  float sum = 0;
  for (const std::uint32_t count : counts) {
    total += count;
    sum += count > 1 ? weigh(count) : 0;
  }
  return total > 1 ? weigh(total) - sum : 0;
}

/// The `index`th of `count` places below `range`: one in each equal part, at a scattered spot
/// within it, so that a sample cannot fall into step with the rows of the data.
[[nodiscard]] constexpr std::size_t scatter(std::size_t index, std::size_t count,
                                            std::size_t range) {
  constexpr std::uint32_t golden = 0x9E3779B9;
  const std::size_t start = index * range / count;
  const std::uint64_t width = (index + 1) * range / count - start;
  return start + (width * static_cast<std::uint32_t>((index + 1) * golden) >> 32);
}

}  // namespace pleat::detail
