#pragma once

/// zstd and liblzma behind pleat's conventions: encoders append, decoders fill exactly or throw.

#include <pleat/codecs.hpp>

namespace pleat::detail {

/// Appends one zstd frame.
void zstd_encode(byte_view data, int zstd_level, bytes& out);
void zstd_decode(byte_view frame, byte_span data);

}  // namespace pleat::detail
