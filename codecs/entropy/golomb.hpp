#pragma once

#include "entropy/codewords.hpp"

namespace pleat::detail {

/// Golomb's code, the best for a geometric distribution: the quotient by M as ones and then a zero,
/// and the remainder in truncated binary. Where M is a power of two (Rice's case), all remainders
/// have the same length.
class golomb_code {
 public:
  explicit golomb_code(std::uint32_t divisor)
      : divisor_{divisor},
        long_bits_{bit_length(divisor - 1)},
        short_count_{(1U << long_bits_) - divisor} {}

  [[nodiscard]] std::uint32_t size_of(std::uint32_t value) const {
    return value / divisor_ + 1 + long_bits_ - (value % divisor_ < short_count_ ? 1 : 0);
  }

  void put(codeword_writer& out, std::uint32_t value) const {
    const std::uint32_t remainder = value % divisor_;
    out.put_run(true, value / divisor_);
    if (remainder < short_count_) {
      out.put(remainder, long_bits_);
    } else {
      out.put(remainder + short_count_, long_bits_ + 1);
    }
  }

  /// Gives more than `most` rather than follow a longer quotient.
  [[nodiscard]] std::uint32_t get(codeword_reader& in, std::uint32_t most) const {
    const auto quotient = static_cast<std::uint32_t>(in.get_run(true, most + 1));
    std::uint32_t remainder = in.get(long_bits_);
    if (remainder >= short_count_) {
      remainder = (remainder << 1 | in.get(1)) - short_count_;
    }
    return quotient * divisor_ + remainder;
  }

 private:
  std::uint32_t divisor_;
  unsigned long_bits_;
  std::uint32_t short_count_;  ///< The remainders below this take one bit less.
};

}  // namespace pleat::detail
