#pragma once

#include <optional>

#include "numeric/layout.hpp"

namespace pleat::detail {

/// Bounds the memory that coding a region takes.
inline constexpr std::size_t max_region_size = std::size_t{8} << 20;

/// A stretch of a block with one layout, or with none if it is not made of numbers.
struct region {
  std::size_t size;
  std::optional<layout> form;
};

/// Divides `data` where its layout changes, as between two files or after a header.
[[nodiscard]] std::vector<region> find_regions(byte_view data, isa cpu);

}  // namespace pleat::detail
