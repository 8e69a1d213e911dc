#pragma once

/// A pass before `bwt` that takes out long repeats. They cost the transform as much time as any
/// other bytes, and it codes them poorly; here they cost a few bytes and a `memcpy`.

#include <pleat/codecs.hpp>

namespace pleat::detail {

/// Appends the bytes that are not part of a long repeat to `literals`. Returns the list of
/// repeats: for each, as varints, the literals before it, its length and its distance.
[[nodiscard]] bytes remove_long_matches(byte_view data, bytes& literals);

/// Works in place: the literals are the last `literal_count` bytes of `data`.
void restore_long_matches(byte_view matches, std::size_t literal_count, byte_span data);

}  // namespace pleat::detail
