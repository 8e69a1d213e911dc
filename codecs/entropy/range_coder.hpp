#pragma once

/// Arithmetic coding. The message is a number in an interval that each symbol narrows to its own
/// share. The coder works on the 56 bits of it after those already written, so rounding costs
/// nothing measurable, and it ends in one byte.
///
/// Both sides have the same calls, which return the bit or the symbol. So a model is written once,
/// as a template, and cannot fall out of step with itself.

#include <algorithm>

#include "cpu.hpp"
#include "wire.hpp"

namespace pleat::detail {

/// The probability of a bit is from 1 to `certainty` - 1.
inline constexpr unsigned certainty_bits = 16;
inline constexpr std::uint32_t certainty = 1U << certainty_bits;

inline constexpr unsigned range_bytes = 7;
inline constexpr std::uint64_t full_range = std::uint64_t{1} << (8 * range_bytes);
inline constexpr std::uint64_t least_range = full_range >> 8;

class range_encoder {
 public:
  static constexpr bool decodes = false;

  explicit range_encoder(bytes& out) : out_{out} {}

  PLEAT_INLINE bool code_bit(bool bit, std::uint32_t probability_of_one) {
    const std::uint64_t split = (range_ >> certainty_bits) * probability_of_one;
    narrow(bit ? 0 : split, bit ? split : range_ - split);
    return bit;
  }

  /// Codes one of the choices from 0 up, whose weights add up to `total`. Its own is not 0.
  std::size_t code_choice(std::size_t choice, std::uint32_t total, const auto& weight_of) {
    std::uint32_t below = 0;
    for (std::size_t other = 0; other < choice; ++other) {
      below += weight_of(other);
    }
    const std::uint64_t unit = range_ / total;
    narrow(unit * below, unit * weight_of(choice));
    return choice;
  }

  void finish() { narrow(least_range - 1, least_range - 1); }

 private:
  PLEAT_INLINE void narrow(std::uint64_t start, std::uint64_t size) {
    low_ += start;
    for (range_ = size; range_ < least_range; range_ <<= 8) {
      if (low_ >= full_range) {
        // The interval never leaves the one it began as, so a carry stops within the message.
        for (auto last = out_.rbegin(); ++*last == 0;) {
          ++last;
        }
      }
      out_.push_back(static_cast<std::uint8_t>(low_ / least_range));
      low_ = low_ % least_range << 8;
    }
  }

  bytes& out_;
  std::uint64_t low_ = 0;
  std::uint64_t range_ = full_range;
};

/// Ignores the bit or the choice that it is passed.
class range_decoder {
 public:
  static constexpr bool decodes = true;

  explicit range_decoder(byte_view message) : message_{message} {
    while (taken_ < range_bytes) {
      take_byte();
    }
  }

  PLEAT_INLINE bool code_bit(bool /*bit*/, std::uint32_t probability_of_one) {
    const std::uint64_t split = (range_ >> certainty_bits) * probability_of_one;
    const bool bit = offset_ < split;
    narrow(bit ? 0 : split, bit ? split : range_ - split);
    return bit;
  }

  std::size_t code_choice(std::size_t /*choice*/, std::uint32_t total, const auto& weight_of) {
    const std::uint64_t unit = range_ / total;
    const std::uint64_t point = offset_ / unit;
    require(point < total, "the message is outside its interval");
    std::size_t choice = 0;
    std::uint32_t below = 0;
    while (below + weight_of(choice) <= point) {
      below += weight_of(choice++);
    }
    narrow(unit * below, unit * weight_of(choice));
    return choice;
  }

  void finish() const { require(taken_ == padded_size(), "the message has bytes left over"); }

 private:
  /// The zeros that would follow the last byte are not stored.
  [[nodiscard]] std::size_t padded_size() const { return message_.size() + range_bytes - 1; }

  PLEAT_INLINE void take_byte() {
    offset_ <<= 8;
    if (taken_ < message_.size()) [[likely]] {
      offset_ |= message_[taken_];
    } else {
      require(taken_ < padded_size(), "the message ends early");
    }
    ++taken_;
  }

  PLEAT_INLINE void narrow(std::uint64_t start, std::uint64_t size) {
    offset_ -= start;
    for (range_ = size; range_ < least_range; range_ <<= 8) {
      take_byte();
    }
  }

  byte_view message_;
  std::size_t taken_ = 0;
  std::uint64_t offset_ = 0;  ///< Of the message, from the low end of the interval.
  std::uint64_t range_ = full_range;
};

/// Codes the bits of `data`, from the top of each byte down, under a model that has
/// `probability_of_one()` and `update(bit)`. A decoder fills `data`.
template <class Coder, class Byte>
void code_bits(Coder coder, auto model, std::span<Byte> data) {
  for (Byte& byte : data) {
    unsigned coded = 0;
    for (unsigned shift = 8; shift-- > 0;) {
      const bool bit = coder.code_bit((byte >> shift & 1) != 0, model.probability_of_one());
      model.update(bit);
      coded = coded << 1 | (bit ? 1 : 0);
    }
    if constexpr (Coder::decodes) {
      byte = static_cast<std::uint8_t>(coded);
    }
  }
  coder.finish();
}

}  // namespace pleat::detail
