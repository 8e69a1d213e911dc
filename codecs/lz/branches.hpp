#pragma once

/// Machine code names a function or a variable by its distance, which differs at every mention.
/// These filters turn distances into places, which repeat. They take any bytes.

#include <pleat/codecs.hpp>

namespace pleat::detail {

/// The values are stored in payloads. ARM64 instructions start at a multiple of four bytes, plus
/// the filter's distance from `arm64`.
enum class branch_filter : std::uint8_t { none = 0, x86 = 1, arm64 = 4, last = 7 };

/// The filter whose instructions are too common in `data` to be there by chance.
[[nodiscard]] branch_filter likely_branch_filter(byte_view data);

void apply_branch_filter(branch_filter filter, byte_span data);
void undo_branch_filter(branch_filter filter, byte_span data);

}  // namespace pleat::detail
