#pragma once

/// Machine code names a function or a variable by its distance, which differs at every mention and
/// spoils repeats that are otherwise exact. This filter lifts the distances out of x86 and ARM64
/// code, and lists them as places in the block, which repeat. It takes any bytes.

#include <array>
#include <vector>

#include <pleat/codecs.hpp>

#include "cpu.hpp"

namespace pleat::detail {

/// The places that are called, jumped to, and loaded from.
using branch_targets = std::array<std::vector<std::uint32_t>, 3>;

struct lifted_code {
  bytes rest;  ///< No longer than the data.
  branch_targets targets;
};

[[nodiscard]] lifted_code lift_branches(byte_view data, isa cpu);

/// Works in place: the rest is the last `rest_size` bytes of `data`.
void restore_branches(const branch_targets& targets, std::size_t rest_size, byte_span data);

}  // namespace pleat::detail
