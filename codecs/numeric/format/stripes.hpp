#pragma once

/// Deals the words of a field out to the stripes of its planes, and gathers them again. Both go a
/// tile at a time, and in a tile stripe by stripe; that is the order of the plain bits.

#include "numeric/format/mapping.hpp"

namespace pleat::detail {

inline constexpr std::size_t tile_steps = 512;

/// `second` is null unless the mapping has a second plane.
void split_field(const mapping& map, const column& words, plane& samples, plane* second,
                 bit_writer& plain, isa cpu);

/// Writes a word every `stride` bytes from `to` on. A null `second` is all zeros.
void join_field(const mapping& map, const plane& samples, const plane* second, bit_reader& plain,
                field type, std::size_t stride, std::uint8_t* to, isa cpu);

}  // namespace pleat::detail
