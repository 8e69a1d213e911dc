#pragma once

#include "entropy/prefix_code.hpp"

namespace pleat::detail {

/// Cuts `symbols` into phrases, each an earlier phrase and one more symbol. Phrase i, from 1, is
/// written as the earlier one's number in ceil(log2 i) bits, and the symbol in the code of
/// `lengths`. After phrase 2^`index_bits` the numbering starts again.
void put_lz78_phrases(byte_view symbols, const code_lengths& lengths, unsigned index_bits,
                      codeword_writer& out);

}  // namespace pleat::detail
