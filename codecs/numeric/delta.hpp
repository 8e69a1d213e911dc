#pragma once

/// The entry points of the delta codec, which is for arrays of numbers. Its encoder is in search/,
/// and its decoder in format/.

#include <pleat/codecs.hpp>

#include "cpu.hpp"

namespace pleat::detail {

void delta_encode(byte_view data, level effort, isa cpu, bytes& out);

/// The same, without the search for a layout. Throws if no layout can be as `given` says.
void delta_encode_as(byte_view data, const element_layout& given, level effort, isa cpu,
                     bytes& out);

void delta_decode(byte_view payload, isa cpu, byte_span data);

}  // namespace pleat::detail
