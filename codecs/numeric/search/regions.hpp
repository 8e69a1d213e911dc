#pragma once

/// Divides a block into regions, each with one layout of records or with none.

#include <optional>

#include "numeric/format/records.hpp"

namespace pleat::detail {

/// A stretch of a block with one layout, or with none if it is not made of numbers.
struct region {
  std::size_t size;
  std::optional<layout> form;
  geometry shape{};  ///< The likely one.
};

/// Divides `data` where its layout or its rows change, as between two files or after a header.
[[nodiscard]] std::vector<region> find_regions(byte_view data, isa cpu);

/// The same for data that are known to have the layout `form`.
[[nodiscard]] std::vector<region> find_regions(byte_view data, const layout& form, isa cpu);

}  // namespace pleat::detail
