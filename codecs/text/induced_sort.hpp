#pragma once

/// Suffix sorting by induction (SA-IS, of Nong, Zhang and Chan), in linear time.
///
/// A suffix is *rising* if it sorts before the suffix one shorter, else *falling*; the last one
/// falls. A *valley* is a rising suffix just after a falling one. Once the valleys are in order,
/// one pass up the array puts all the falling suffixes in place and one pass down the rising ones.
/// The valleys are put in order by naming the stretch from each to the next, and sorting the
/// suffixes of the text of names, which is at most half as long.

#include <cstdint>
#include <span>

#include "cpu.hpp"

namespace pleat::detail {

/// Fills `order`, of the same size as `names`, with its suffixes in sorted order. Every number
/// below `name_count` is among the names, and no other.
void sort_suffixes(std::span<const std::uint32_t> names, std::size_t name_count,
                   std::span<std::uint32_t> order, isa cpu);

}  // namespace pleat::detail
