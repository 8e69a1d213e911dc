#pragma once

/// How transcoders take their input.

#include <algorithm>

#include "wire.hpp"

namespace pleat::detail {

/// Moves bytes from the front of `input` until `gathered` has `size`, and says whether it has.
/// Memory is taken for the bytes that arrive, never for the size that is claimed.
inline bool gather(byte_view& input, bytes& gathered, std::size_t size) {
  const std::size_t count = std::min(input.size(), size - std::min(size, gathered.size()));
  put_bytes(gathered, input.first(count));
  input = input.subspan(count);
  return gathered.size() >= size;
}

/// What a compressor wrote after the end of its stream could not be read.
inline void refuse_input_after_end(bool has_ended, byte_view input) {
  if (has_ended && !input.empty()) {
    throw error{"the stream has been finished", std::errc::invalid_argument};
  }
}

}  // namespace pleat::detail
