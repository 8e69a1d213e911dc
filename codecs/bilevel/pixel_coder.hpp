#pragma once

#include "bilevel/raster.hpp"

namespace pleat::detail::bilevel {

/// Appends one arithmetic-coded message. The sizes of `images` add up to that of `data`.
void encode_pixels(byte_view data, std::span<const image> images, isa cpu, bytes& out);
void decode_pixels(byte_view message, std::span<const image> images, isa cpu, byte_span data);

}  // namespace pleat::detail::bilevel
