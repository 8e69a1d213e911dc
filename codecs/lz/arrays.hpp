#pragma once

/// A filter for the arrays inside other data: a program's relocations, symbols and jump tables, a
/// font's offsets. Their records are alike but seldom equal, so they hold few repeats until they
/// are turned on their side and their columns are differenced. It takes any bytes.

#include <pleat/codecs.hpp>

#include "cpu.hpp"

namespace pleat::detail {

/// Returns the list of the arrays that it changed: for each, as varints, the bytes between it and
/// the one before, the size of a record, their number, and a bit for each differenced column.
[[nodiscard]] bytes filter_arrays(byte_span data, isa cpu);

void restore_arrays(byte_view list, byte_span data);

}  // namespace pleat::detail
