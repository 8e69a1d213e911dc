#pragma once

/// A pass before `bwt` that takes out long repeats. They cost the transform as much time as any
/// other bytes, and it codes them poorly; here they cost a few bytes and a `memcpy`.

#include <pleat/codecs.hpp>

#include "cpu.hpp"

namespace pleat::detail {

struct long_matches {
  /// For each repeat, as varints: the literals before it, its length less 96, and its distance.
  bytes list;
  /// The stretches of the data that are not part of a repeat.
  std::vector<byte_view> literals;
};

[[nodiscard]] long_matches find_long_matches(byte_view data, isa cpu);

/// Works in place: the literals are the last `literal_count` bytes of `data`.
void restore_long_matches(byte_view list, std::size_t literal_count, byte_span data);

}  // namespace pleat::detail
