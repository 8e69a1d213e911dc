#pragma once

#include <pleat/codecs.hpp>

#include "cpu.hpp"

namespace pleat::detail {

void lz_encode(byte_view data, level effort, isa cpu, bytes& out);
void lz_decode(byte_view payload, isa cpu, byte_span data);

/// Appends a payload that is as small, and as quick to make, as the output of `zstd -3`.
void lz_encode_quickly(byte_view data, bytes& out);

}  // namespace pleat::detail
