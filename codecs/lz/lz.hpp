#pragma once

#include <pleat/codecs.hpp>

namespace pleat::detail {

void lz_encode(byte_view data, level effort, bytes& out);
void lz_decode(byte_view payload, byte_span data);

}  // namespace pleat::detail
