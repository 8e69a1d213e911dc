#pragma once

#include <vector>

#include "bilevel/raster.hpp"

namespace pleat::detail::bilevel {

/// Cuts `data` where its stride changes.
[[nodiscard]] std::vector<image> find_images(byte_view data, isa cpu);

}  // namespace pleat::detail::bilevel
