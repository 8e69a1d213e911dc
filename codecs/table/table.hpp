#pragma once

/// The entry points of the table codec, which is for CSV files and logs. Its encoder is in search/,
/// and its decoder in format/.

#include <pleat/codecs.hpp>

#include "cpu.hpp"

namespace pleat::detail {

void table_encode(byte_view data, level effort, isa cpu, bytes& out);
void table_decode(byte_view payload, isa cpu, byte_span data);

/// Whether a fair share of `data` is rows of fields, or lines that carry a time. Looks at a few
/// windows, whatever the size.
[[nodiscard]] bool looks_like_table(byte_view data);

}  // namespace pleat::detail
