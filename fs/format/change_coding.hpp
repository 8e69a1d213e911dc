#pragma once

// Serialises a batch of changes. Each field of each kind of change has a column of its own, mostly
// of differences, because similar values compress better together.

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "rows.hpp"

namespace pleat::fs {

[[nodiscard]] std::string encode_changes(std::span<const change> changes);

/// Takes any bytes: throws pleat::error for those that are not an encoding, or whose changes weigh
/// more than `most_weight`.
[[nodiscard]] std::vector<change> decode_changes(std::string_view encoded,
                                                 std::size_t most_weight = SIZE_MAX);

/// Refuses as newer the row of a block that this pleat could not decode.
void require_known_codec(const block_row& row);

/// About how much memory a change takes. No less than its encoding does.
[[nodiscard]] std::size_t weight_of(const change& what);

}  // namespace pleat::fs
