#pragma once

/// Finds the parts of a block that are UTF-16, and their byte order.

#include "table/format/wide_text.hpp"

namespace pleat::detail::table {

/// Stretches that make up `data`; none if it is all narrow.
[[nodiscard]] std::vector<stretch> find_stretches(byte_view data);

}  // namespace pleat::detail::table
