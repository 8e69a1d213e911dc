#pragma once

// The codecs' little-endian integers, at an offset in a span.

#include "wire.hpp"

namespace pleat::fs {

template <std::unsigned_integral Value>
void store_le(byte_span out, std::size_t offset, Value value) {
  detail::store_le(out.subspan(offset, sizeof value).data(), value);
}

template <std::unsigned_integral Value>
[[nodiscard]] Value load_le(byte_view in, std::size_t offset) {
  return detail::load_le<Value>(in.subspan(offset, sizeof(Value)).data());
}

}  // namespace pleat::fs
