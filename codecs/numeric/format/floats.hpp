#pragma once

/// IEEE 754 numbers taken apart and put together with integer arithmetic, which gives the same bits
/// on every machine and leaves NaN payloads and -0 alone.

#include <cstdint>
#include <optional>

#include "entropy/bits.hpp"

namespace pleat::detail {

class float_format {
 public:
  /// `width` is 4 or 8 bytes.
  constexpr explicit float_format(unsigned width)
      : sign_bit_{width == 4 ? 31U : 63U}, fraction_bits_{width == 4 ? 23U : 52U} {}

  [[nodiscard]] constexpr unsigned fraction_bits() const { return fraction_bits_; }
  [[nodiscard]] constexpr unsigned sign_bit() const { return sign_bit_; }
  [[nodiscard]] constexpr int bias() const { return (1 << (sign_bit_ - fraction_bits_ - 1)) - 1; }
  [[nodiscard]] constexpr bool is_negative(std::uint64_t word) const {
    return word >> sign_bit_ != 0;
  }

  /// As stored: 0 for zero and subnormal numbers, 2 * `bias` + 1 for infinity and NaN.
  [[nodiscard]] constexpr int exponent(std::uint64_t word) const {
    return static_cast<int>(low_bits(word, sign_bit_) >> fraction_bits_);
  }

  /// The fraction with its leading one.
  [[nodiscard]] constexpr std::uint64_t significand(std::uint64_t word) const {
    return low_bits(word, fraction_bits_) | std::uint64_t{1} << fraction_bits_;
  }

  /// A significand that rounding has carried to two raises the exponent, as it should.
  [[nodiscard]] constexpr std::uint64_t assemble(bool negative, int exponent,
                                                 std::uint64_t significand) const {
    const std::uint64_t size =
        (static_cast<std::uint64_t>(exponent - 1) << fraction_bits_) + significand;
    return std::uint64_t{negative ? 1U : 0U} << sign_bit_ | low_bits(size, sign_bit_);
  }

  /// The number nearest to `numerator` / `divisor`. `divisor` is not zero.
  [[nodiscard]] constexpr std::uint64_t quotient(std::int32_t numerator,
                                                 std::uint32_t divisor) const {
    if (numerator == 0) {
      return 0;
    }
    // Long division, in one or two digits of 31 bits, of numbers lined up to give a leading one.
    constexpr unsigned digit_bits = 31;
    const auto size =
        static_cast<std::uint32_t>(numerator < 0 ? -std::int64_t{numerator} : numerator);
    const int top_shift = __builtin_clz(size);
    const int bottom_shift = __builtin_clz(divisor);
    const std::uint64_t bottom = divisor << bottom_shift;
    std::uint64_t top = size << top_shift;
    const unsigned short_by = top < bottom ? 1 : 0;
    top <<= short_by + digit_bits;
    std::uint64_t digits = top / bottom;
    unsigned have = digit_bits;
    if (fraction_bits_ >= digit_bits) {
      digits = digits << digit_bits | (top % bottom << digit_bits) / bottom;
      have += digit_bits;
    }
    const int power = bottom_shift - top_shift - static_cast<int>(short_by);
    return assemble(numerator < 0, bias() + power,
                    ((digits >> (have - fraction_bits_ - 1)) + 1) / 2);
  }

  /// For encoders only.
  [[nodiscard]] double value(std::uint64_t word) const {
    return sign_bit_ == 31 ? std::bit_cast<float>(static_cast<std::uint32_t>(word))
                           : std::bit_cast<double>(word);
  }

  /// For encoders only: the integer nearest to `word` times `divisor`, if it fits.
  [[nodiscard]] std::optional<std::int32_t> numerator(std::uint64_t word,
                                                      std::uint32_t divisor) const {
    const double product = value(word) * divisor;
    if (product > -INT32_MAX && product < INT32_MAX) {
      return static_cast<std::int32_t>(product + (product < 0 ? -0.5 : 0.5));
    }
    return std::nullopt;
  }

 private:
  unsigned sign_bit_;
  unsigned fraction_bits_;
};

}  // namespace pleat::detail
