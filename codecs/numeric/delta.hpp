#pragma once

#include <pleat/codecs.hpp>

#include "cpu.hpp"

namespace pleat::detail {

void delta_encode(byte_view data, level effort, isa cpu, bytes& out);
void delta_decode(byte_view payload, isa cpu, byte_span data);

}  // namespace pleat::detail
