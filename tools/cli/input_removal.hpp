#pragma once

// Removes an input for `--rm`, after proving that the output holds the same data.

#include "input_file.hpp"

namespace pleat::tool {

/// Removes the name that `input` was opened by, but only if it still leads to that file, the file
/// has not changed, and `output`, read back from the disk, holds the same data. Otherwise throws.
void remove_input(const input_file& input, const std::string& output, bool input_is_compressed,
                  unsigned threads);

}  // namespace pleat::tool
