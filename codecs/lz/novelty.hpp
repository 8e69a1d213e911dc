#pragma once

#include <pleat/codecs.hpp>

#include "cpu.hpp"

namespace pleat::detail {

/// About how many distinct strings of twelve bytes `data` holds; at least one. What `lz` and `bwt`
/// make of some data grows in step with this, however far apart its repeats are, and it is counted
/// at several gigabytes a second.
[[nodiscard]] std::size_t novelty(byte_view data, isa cpu);

}  // namespace pleat::detail
