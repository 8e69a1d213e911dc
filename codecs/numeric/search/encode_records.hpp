#pragma once

/// Encodes a region whose layout is known: it chooses a mapping and a model for each field, and
/// writes them as format/records.cpp describes.

#include "numeric/format/records.hpp"
#include "numeric/search/fit.hpp"

namespace pleat::detail {

/// Appends `data` coded field by field. It holds at least one whole record. The `likely` rows are
/// used if a trial shows that they help.
void encode_records(byte_view data, const layout& form, const geometry& likely, care effort,
                    isa cpu, bytes& out);

/// The records in a row, as `encode_records` would find them; 0 if rows do not help.
[[nodiscard]] std::size_t find_row_length(byte_view data, const layout& form, isa cpu);

}  // namespace pleat::detail
