#pragma once

// The three ways in which pleat's formats store an integer: little-endian at a fixed width, as a
// varint, and zigzagged. The codecs, the index and the filesystem all use these.

#include <bit>
#include <concepts>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>

namespace pleat {

template <std::unsigned_integral T>
[[nodiscard]] constexpr T swap_bytes(T value) {
  return static_cast<T>(__builtin_bswap64(value) >> (64 - 8 * sizeof(T)));
}

template <std::unsigned_integral T>
[[nodiscard]] inline T load_le(const std::uint8_t* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return std::endian::native == std::endian::little ? value : swap_bytes(value);
}

template <std::unsigned_integral T>
[[nodiscard]] inline T load_le(std::span<const std::uint8_t> in, std::size_t offset) {
  return load_le<T>(in.subspan(offset, sizeof(T)).data());
}

template <std::unsigned_integral T>
inline void store_le(std::uint8_t* to, T value) {
  value = std::endian::native == std::endian::little ? value : swap_bytes(value);
  std::memcpy(to, &value, sizeof value);
}

template <std::unsigned_integral T>
inline void store_le(std::span<std::uint8_t> out, std::size_t offset, T value) {
  store_le(out.subspan(offset, sizeof value).data(), value);
}

inline constexpr std::size_t max_varint_size = 10;

/// Appends `value` to a string or a vector of bytes as unsigned LEB128: seven bits in each byte,
/// low bits first, with the top bit set on all but the last.
template <typename Bytes>
inline void put_varint(Bytes& out, std::uint64_t value) {
  using byte = typename Bytes::value_type;
  for (; value >= 0x80; value >>= 7) {
    out.push_back(static_cast<byte>(value | 0x80));
  }
  out.push_back(static_cast<byte>(value));
}

/// Takes one varint off the front of a string view or a span of bytes. Gives nothing if it is cut
/// short or too long.
template <typename View>
[[nodiscard]] inline std::optional<std::uint64_t> take_varint(View& in) {
  std::uint64_t value = 0;
  for (std::size_t at = 0; at < max_varint_size && at < in.size(); ++at) {
    const auto byte = static_cast<std::uint8_t>(in[at]);
    value |= std::uint64_t{byte & 0x7FU} << (7 * at);
    if (byte < 0x80) {
      in = View{in.data() + at + 1, in.size() - at - 1};
      return value;
    }
  }
  return std::nullopt;
}

/// Maps the two's complement numbers 0, -1, 1, -2... to 0, 1, 2, 3..., so that a small difference
/// of either sign is a small number.
template <std::unsigned_integral T>
[[nodiscard, gnu::always_inline]] constexpr T zigzag(T value) {
  return value << 1 ^ (0 - (value >> (8 * sizeof(T) - 1)));
}

template <std::unsigned_integral T>
[[nodiscard, gnu::always_inline]] constexpr T unzigzag(T value) {
  return value >> 1 ^ (0 - (value & 1));
}

}  // namespace pleat
