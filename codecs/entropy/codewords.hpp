#pragma once

/// Prefix codes, packed from the top of each byte down, so that they read as textbooks write them.

#include "entropy/bits.hpp"

namespace pleat::detail {

/// The most bits in one call.
inline constexpr unsigned max_codeword_bits = 32;

class codeword_writer {
 public:
  explicit codeword_writer(bytes& out) : out_{out} {}

  /// `value` has no bits above the `count` lowest.
  PLEAT_INLINE void put(std::uint32_t value, unsigned count) {
    pending_ = pending_ << count | value;
    for (pending_count_ += count; pending_count_ >= 8;) {
      pending_count_ -= 8;
      out_.push_back(static_cast<std::uint8_t>(pending_ >> pending_count_));
    }
  }

  void put_run(bool bit, std::size_t length) {
    while (length > 0) {
      const auto count = static_cast<unsigned>(std::min<std::size_t>(length, max_codeword_bits));
      put(bit ? UINT32_MAX >> (max_codeword_bits - count) : 0, count);
      length -= count;
    }
  }

  /// Elias gamma, for a positive number: a zero for each of its bits but one, then its bits.
  PLEAT_INLINE void put_gamma(std::uint32_t value) {
    put(0, bit_length(value) - 1);
    put(value, bit_length(value));
  }

  /// Fills the last byte with zeros, and says how many it took.
  unsigned finish() {
    const unsigned padding = (8 - pending_count_) % 8;
    put(0, padding);
    return padding;
  }

 private:
  bytes& out_;
  std::uint64_t pending_ = 0;
  unsigned pending_count_ = 0;
};

/// Gives zeros past the end of its bytes; `expect_end` tells whether it came to that.
class codeword_reader {
 public:
  explicit codeword_reader(byte_view data) : data_{data} {}

  /// The next `max_codeword_bits` bits.
  [[nodiscard]] PLEAT_INLINE std::uint32_t peek() const {
    const std::size_t at = position_ / 8;
    std::uint64_t window = 0;
    if (at + sizeof window <= data_.size()) [[likely]] {
      window = swap_bytes(load_le<std::uint64_t>(data_.data() + at));
    } else {
      for (std::size_t next = at; next < at + sizeof window; ++next) {
        window = window << 8 | (next < data_.size() ? data_[next] : 0);
      }
    }
    return static_cast<std::uint32_t>(window << position_ % 8 >> max_codeword_bits);
  }

  PLEAT_INLINE void skip(unsigned count) { position_ += count; }

  [[nodiscard]] PLEAT_INLINE std::uint32_t get(unsigned count) {
    const std::uint64_t window = peek();
    skip(count);
    return static_cast<std::uint32_t>(window >> (max_codeword_bits - count));
  }

  /// Passes over at most `most` bits that equal `bit`, and counts them.
  [[nodiscard]] PLEAT_INLINE std::size_t get_run(bool bit, std::size_t most) {
    std::size_t length = 0;
    for (unsigned count = max_codeword_bits; count == max_codeword_bits; length += count) {
      const auto alike = static_cast<std::size_t>(std::countl_zero(bit ? ~peek() : peek()));
      count = static_cast<unsigned>(std::min(alike, most - length));
      skip(count);
    }
    return length;
  }

  [[nodiscard]] PLEAT_INLINE std::uint32_t get_gamma() {
    const auto zeros = static_cast<unsigned>(std::countl_zero(peek()));
    require(zeros < max_codeword_bits, "a number is too long");
    skip(zeros);
    return get(zeros + 1);
  }

  void expect_end() const {
    require((position_ + 7) / 8 == data_.size(), "the codes have the wrong size");
  }

 private:
  byte_view data_;
  std::size_t position_ = 0;
};

/// Splits `data` into symbols of `width` bits, at most 16. Zeros fill up the last.
[[nodiscard]] inline std::vector<std::uint16_t> split_into_symbols(byte_view data, unsigned width) {
  std::vector<std::uint16_t> symbols((data.size() * 8 + width - 1) / width);
  codeword_reader in{data};
  for (std::uint16_t& symbol : symbols) {
    symbol = static_cast<std::uint16_t>(in.get(width));
  }
  return symbols;
}

}  // namespace pleat::detail
