#pragma once

#include <pleat/codecs.hpp>

#include "cpu.hpp"

namespace pleat::detail {

void ppm_encode(byte_view data, level effort, isa cpu, bytes& out);
void ppm_decode(byte_view payload, isa cpu, byte_span data);

}  // namespace pleat::detail
