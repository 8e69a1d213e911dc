#pragma once

/// zstd and liblzma behind pleat's conventions: encoders append, decoders fill exactly or throw.

#include <pleat/codecs.hpp>

namespace pleat::detail {

enum class zstd_effort : std::uint8_t {
  fastest,  ///< Level 1.
  quick,    ///< Level 3, zstd's own default: the yardstick for the other codecs.
  strong,   ///< Lazy matching over the whole block.
};

/// Appends one zstd frame.
void zstd_encode(byte_view data, zstd_effort effort, bytes& out);
void zstd_decode(byte_view frame, byte_span data);

/// The size of the frame that `zstd_encode` would append.
[[nodiscard]] std::size_t zstd_size(byte_view data, zstd_effort effort);

/// What the data is made of: bytes, or words of four.
enum class lzma_unit : std::uint8_t { byte, word };

/// Appends a raw LZMA2 stream, whose dictionary is as large as the data.
void lzma_encode(byte_view data, lzma_unit unit, bytes& out);
void lzma_decode(byte_view stream, byte_span data);

}  // namespace pleat::detail
