#pragma once

/// A filter for the unwind tables of ELF programs (`.eh_frame`), which are a tenth of what such a
/// program compresses to. Each record gives the distances to a shared header and to its function.
/// Both follow from the record before, and so become zero or nearly so. It takes any bytes.

#include <pleat/codecs.hpp>

namespace pleat::detail {

/// Returns the list of the tables that it changed: for each, as varints, the bytes between it and
/// the one before, and the number of its records.
[[nodiscard]] bytes filter_unwind_tables(byte_span data);

void restore_unwind_tables(byte_view list, byte_span data);

}  // namespace pleat::detail
