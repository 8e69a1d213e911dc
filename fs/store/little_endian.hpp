#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>

#include <pleat/codecs.hpp>

namespace pleat::fs {

template <std::unsigned_integral Value>
void store_le(byte_span out, std::size_t offset, Value value) {
  for (std::size_t i = 0; i < sizeof(Value); ++i) {
    out[offset + i] = static_cast<std::uint8_t>(value >> (8 * i));
  }
}

template <std::unsigned_integral Value>
[[nodiscard]] Value load_le(byte_view in, std::size_t offset) {
  Value value = 0;
  for (std::size_t i = 0; i < sizeof(Value); ++i) {
    value |= static_cast<Value>(static_cast<Value>(in[offset + i]) << (8 * i));
  }
  return value;
}

}  // namespace pleat::fs
