#pragma once

// What each fuzz target defines, for libFuzzer and for the replay that the tests run.

#include <vector>

#include <pleat/codecs.hpp>

namespace pleat::fuzz {

/// Reads the file that `input` stands for, and says whether it was accepted. Aborts on a fault.
bool try_input(byte_view input);

/// Inputs that are accepted, and between them reach every part of the reader.
[[nodiscard]] std::vector<bytes> seeds();

}  // namespace pleat::fuzz
