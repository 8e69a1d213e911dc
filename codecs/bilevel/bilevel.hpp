#pragma once

#include <pleat/codecs.hpp>

#include "cpu.hpp"

namespace pleat::detail {

void bilevel_encode(byte_view data, level effort, isa cpu, bytes& out);
void bilevel_decode(byte_view payload, isa cpu, byte_span data);

/// Whether a fair share of `data`, blank stretches apart, is pixels of one bit. Looks at a few
/// windows, whatever the size.
[[nodiscard]] bool looks_like_bilevel(byte_view data);

}  // namespace pleat::detail
