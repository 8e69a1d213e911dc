#pragma once

/// Entropy codes the cells of a table under its schema, and turns decoded cells back into text.

#include "table/format/history.hpp"

namespace pleat::detail::table {

/// Appends the tokens and the plain bits of `cells`, which start at `first_cell`.
void encode_cells(const schema& table, const history& cells, isa cpu, bytes& out);

/// Fills `text` with the rows. At least `spelling::slack` bytes can be read past each of the
/// strings in `table`.
void decode_cells(const schema& table, reader& in, isa cpu, byte_span text);

}  // namespace pleat::detail::table
