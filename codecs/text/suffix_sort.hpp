#pragma once

#include <pleat/codecs.hpp>

#include "cpu.hpp"

namespace pleat::detail {

/// Sorts the suffixes of `text`, which has from 1 to 2^24 bytes. Each row gets the position of its
/// suffix times 256, plus the byte before it if there is one.
void sort_byte_suffixes(byte_view text, std::span<std::uint32_t> rows, isa cpu = best_isa());

}  // namespace pleat::detail
