#pragma once

#include "entropy/codewords.hpp"

namespace pleat::detail {

/// Writes the first of the `count` bits that `data` starts with, and then the length of each run of
/// equal bits in the gamma code.
void put_bit_runs(byte_view data, std::size_t count, codeword_writer& out);

}  // namespace pleat::detail
