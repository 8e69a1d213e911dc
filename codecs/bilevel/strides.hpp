#pragma once

/// Measures of how well a stride fits some bytes.

#include <vector>

#include "bilevel/raster.hpp"

namespace pleat::detail::bilevel {

/// Up to `count` places in [`start`, `end`) of bytes with both colours, spread over all such.
[[nodiscard]] std::vector<std::size_t> sample_ink(byte_view data, std::size_t start,
                                                  std::size_t end, std::size_t count);

/// The pixels at `places` that differ from those one stride back.
[[nodiscard]] unsigned mismatch(byte_view data, std::span<const std::size_t> places,
                                std::size_t stride);

/// A few strides that are worth a trial.
[[nodiscard]] std::vector<std::size_t> likely_strides(byte_view data,
                                                      std::span<const std::size_t> places, isa cpu);

/// About the bits that the bytes at `places` would take.
[[nodiscard]] float trial_bits(byte_view data, std::span<const std::size_t> places,
                               std::size_t stride);

}  // namespace pleat::detail::bilevel
