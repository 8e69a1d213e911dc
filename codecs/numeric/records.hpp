#pragma once

#include "numeric/fit.hpp"
#include "numeric/layout.hpp"

namespace pleat::detail {

/// Appends `data` coded field by field. It holds at least one whole record. The `likely` rows are
/// used if a trial shows that they help.
void encode_records(byte_view data, const layout& form, const geometry& likely, care effort,
                    isa cpu, bytes& out);

/// The records in a row, as `encode_records` would find them; 0 if rows do not help.
[[nodiscard]] std::size_t find_row_length(byte_view data, const layout& form, isa cpu);

void decode_records(reader& in, isa cpu, byte_span data);

}  // namespace pleat::detail
