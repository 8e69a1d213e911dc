#pragma once

/// Appending to a payload, and a cursor that reads one without trusting it.

#include <string>

#include <pleat/codecs.hpp>

#include "integer_coding.hpp"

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

inline void put_bytes(bytes& out, byte_view data) {
  out.insert(out.end(), data.begin(), data.end());
}

template <std::unsigned_integral T>
inline void put_fixed(bytes& out, T value) {
  out.resize(out.size() + sizeof value);
  store_le(&out[out.size() - sizeof value], value);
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
    const auto value = take_varint(rest_);
    if (!value) [[unlikely]] {
      refuse_block(rest_.size() < max_varint_size ? "the payload ends early"
                                                  : "a number is too long");
    }
    require(*value <= most, "a number is out of range");
    return *value;
  }

  [[nodiscard]] byte_view section() { return take(varint(rest_.size())); }
  [[nodiscard]] byte_view rest() { return take(rest_.size()); }
  [[nodiscard]] std::size_t remaining() const { return rest_.size(); }
  void expect_end() const { require(rest_.empty(), "the payload has bytes left over"); }

 private:
  byte_view rest_;
};

}  // namespace pleat::detail
