#pragma once

/// Integers as payloads store them, and a cursor that reads untrusted bytes.

#include <bit>
#include <concepts>
#include <cstring>
#include <string>

#include <pleat/codecs.hpp>

namespace pleat::detail {

[[noreturn, gnu::noinline, gnu::cold]] inline void refuse_block(const char* fault) {
  throw error{std::string{"damaged block: "} + fault};
}

/// Throws unless `condition` holds. `fault` says what is wrong with the block.
inline void require(bool condition, const char* fault) {
  if (!condition) [[unlikely]] {
    refuse_block(fault);
  }
}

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
inline void store_le(std::uint8_t* to, T value) {
  value = std::endian::native == std::endian::little ? value : swap_bytes(value);
  std::memcpy(to, &value, sizeof value);
}

inline void put_bytes(bytes& out, byte_view data) {
  out.insert(out.end(), data.begin(), data.end());
}

template <std::unsigned_integral T>
inline void put_fixed(bytes& out, T value) {
  out.resize(out.size() + sizeof value);
  store_le(&out[out.size() - sizeof value], value);
}

/// LEB128: seven bits in each byte, low bits first, the top bit set on all but the last.
inline void put_varint(bytes& out, std::uint64_t value) {
  for (; value >= 0x80; value >>= 7) {
    out.push_back(static_cast<std::uint8_t>(value | 0x80));
  }
  out.push_back(static_cast<std::uint8_t>(value));
}

/// A section is a varint size and that many bytes.
inline void put_section(bytes& out, byte_view data) {
  put_varint(out, data.size());
  put_bytes(out, data);
}

/// Reads a payload from front to back. Every call throws rather than pass its end.
class reader {
 public:
  explicit reader(byte_view data) : rest_{data} {}

  [[nodiscard]] byte_view take(std::size_t size) {
    require(size <= rest_.size(), "the payload ends early");
    const byte_view taken = rest_.first(size);
    rest_ = rest_.subspan(size);
    return taken;
  }

  [[nodiscard]] std::uint8_t byte() { return take(1)[0]; }

  template <std::unsigned_integral T>
  [[nodiscard]] T fixed() {
    return load_le<T>(take(sizeof(T)).data());
  }

  [[nodiscard]] std::uint64_t varint(std::uint64_t most = UINT64_MAX) {
    std::uint64_t value = 0;
    for (unsigned shift = 0;; shift += 7) {
      require(shift < 64, "a number is too long");
      const std::uint8_t next = byte();
      value |= std::uint64_t{next & 0x7FU} << shift;
      if (next < 0x80) {
        require(value <= most, "a number is out of range");
        return value;
      }
    }
  }

  [[nodiscard]] byte_view section() { return take(varint(rest_.size())); }
  [[nodiscard]] byte_view rest() { return take(rest_.size()); }
  [[nodiscard]] std::size_t remaining() const { return rest_.size(); }
  void expect_end() const { require(rest_.empty(), "the payload has bytes left over"); }

 private:
  byte_view rest_;
};

}  // namespace pleat::detail
