#pragma once

/// Bits that are not worth modelling, packed from the low end of each byte.

#include <algorithm>

#include "cpu.hpp"
#include "scratch.hpp"
#include "wire.hpp"

namespace pleat::detail {

/// The most bits that one call moves.
inline constexpr unsigned max_bits_at_once = 56;

[[nodiscard]] PLEAT_INLINE constexpr std::uint64_t low_bits(std::uint64_t value, unsigned count) {
  return value & ((std::uint64_t{1} << count) - 1);
}

/// The number of bits up to the highest that is set.
[[nodiscard]] PLEAT_INLINE constexpr unsigned bit_length(std::uint64_t value) {
  return static_cast<unsigned>(64 - std::countl_zero(value));
}

/// The size of `value` in the exponential Golomb code of order `order`.
[[nodiscard]] constexpr unsigned golomb_size(std::uint64_t value, unsigned order) {
  return 2 * bit_length((value >> order) + 1) - 1 + order;
}

class bit_writer {
 public:
  explicit bit_writer(std::size_t most_bits) : buffer_{most_bits / 8 + 2 * sizeof pending_} {}

  /// `value` has no bits above the `count` lowest.
  PLEAT_INLINE void put(std::uint64_t value, unsigned count) {
    pending_ |= value << pending_count_;
    pending_count_ += count;
    store_le(&buffer_[size_], pending_);
    size_ += pending_count_ / 8;
    pending_ >>= pending_count_ & ~7U;
    pending_count_ %= 8;
  }

  /// Exponential Golomb: in unary, how many bits `value` + 2^`order` has past the first `order` +
  /// 1; then all its bits but the highest. That sum is below 2^56.
  PLEAT_INLINE void put_golomb(std::uint64_t value, unsigned order) {
    value += std::uint64_t{1} << order;
    const unsigned zeros = bit_length(value >> (order + 1));
    put(std::uint64_t{1} << zeros, zeros + 1);
    put(low_bits(value, order + zeros), order + zeros);
  }

  [[nodiscard]] byte_view written() const {
    return {buffer_.data(), size_ + (pending_count_ > 0 ? 1 : 0)};
  }

 private:
  scratch<std::uint8_t> buffer_;
  std::size_t size_ = 0;
  std::uint64_t pending_ = 0;
  unsigned pending_count_ = 0;
};

/// Gives zeros past the end of its bytes; `expect_end` tells whether it came to that.
class bit_reader {
 public:
  explicit bit_reader(byte_view data) : data_{data} {}

  [[nodiscard]] PLEAT_INLINE std::uint64_t get(unsigned count) {
    const std::size_t at = position_ / 8;
    std::uint64_t window = 0;
    if (at + sizeof window <= data_.size()) [[likely]] {
      window = load_le<std::uint64_t>(data_.data() + at);
    } else {
      window = last_bytes(data_, at);
    }
    window >>= position_ % 8;
    position_ += count;
    return low_bits(window, count);
  }

  [[nodiscard]] PLEAT_INLINE std::uint64_t get_golomb(unsigned order) {
    const auto zeros = static_cast<unsigned>(std::countr_zero(get(max_bits_at_once)));
    require(order + zeros < max_bits_at_once, "a number is too long");
    position_ -= max_bits_at_once - (zeros + 1);
    return get(order + zeros) + (low_bits(UINT64_MAX, zeros) << order);
  }

  PLEAT_INLINE void expect_end() const {
    require((position_ + 7) / 8 == data_.size(), "the plain bits have the wrong size");
  }

 private:
  [[gnu::noinline, gnu::pure]] static std::uint64_t last_bytes(byte_view data, std::size_t from) {
    std::uint64_t window = 0;
    for (std::size_t at = data.size(); at > from; --at) {
      window = window << 8 | data[at - 1];
    }
    return window;
  }

  byte_view data_;
  std::size_t position_ = 0;
};

}  // namespace pleat::detail
