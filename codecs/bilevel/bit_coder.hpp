#pragma once

/// Binary arithmetic coding with no branch on the bit. An edge in a picture is a surprise to the
/// processor even where it is none to the model, and would cost more than all the arithmetic.
///
/// The message is 32-bit words, the most significant first. Both ends return the bit as a mask: all
/// ones or all zeros.

#include <vector>

#include "cpu.hpp"
#include "wire.hpp"

namespace pleat::detail::bilevel {

inline constexpr unsigned odds_bits = 16;
inline constexpr unsigned word_bits = 32;

class bit_encoder {
 public:
  static constexpr bool decodes = false;

  explicit bit_encoder(std::vector<std::uint32_t>& words) : words_{&words} {}

  /// `odds_of_one` is from 1 to 2^`odds_bits` - 1.
  PLEAT_INLINE std::uint64_t code(bool bit, std::uint32_t odds_of_one) {
    const std::uint64_t ones = 0 - static_cast<std::uint64_t>(bit);
    const std::uint64_t split = (range_ >> odds_bits) * odds_of_one;
    add(split & ~ones);
    range_ = (split & ones) | ((range_ - split) & ~ones);
    if (range_ >> word_bits == 0) [[unlikely]] {
      words_->push_back(static_cast<std::uint32_t>(low_ >> word_bits));
      low_ <<= word_bits;
      range_ <<= word_bits;
    }
    return ones;
  }

  void finish() {
    add(UINT32_MAX);
    words_->push_back(static_cast<std::uint32_t>(low_ >> word_bits));
  }

 private:
  PLEAT_INLINE void add(std::uint64_t amount) {
    low_ += amount;
    if (low_ < amount) [[unlikely]] {
      // The interval never leaves the one it began as, so a carry stops within the message.
      for (auto last = words_->rbegin(); ++*last == 0;) {
        ++last;
      }
    }
  }

  std::vector<std::uint32_t>* words_;
  std::uint64_t low_ = 0;
  std::uint64_t range_ = UINT64_MAX;
};

/// Ignores the bit that it is passed.
class bit_decoder {
 public:
  static constexpr bool decodes = true;

  /// `message` is followed by a word of zeros, which the encoder leaves out.
  explicit bit_decoder(reader& message) : message_{&message} {
    take_word();
    take_word();
  }

  PLEAT_INLINE std::uint64_t code(bool /*bit*/, std::uint32_t odds_of_one) {
    const std::uint64_t split = (range_ >> odds_bits) * odds_of_one;
    std::uint64_t ones = 0 - static_cast<std::uint64_t>(offset_ < split);
    asm("" : "+r"(ones));  // Hides that there are two cases, or the compiler would branch on them.
    offset_ -= split & ~ones;
    range_ = (split & ones) | ((range_ - split) & ~ones);
    if (range_ >> word_bits == 0) [[unlikely]] {
      take_word();
      range_ <<= word_bits;
    }
    return ones;
  }

  void finish() const { message_->expect_end(); }

 private:
  PLEAT_INLINE void take_word() {
    offset_ = offset_ << word_bits | message_->fixed<std::uint32_t>();
  }

  reader* message_;
  std::uint64_t offset_ = 0;  ///< Of the message, from the low end of the interval.
  std::uint64_t range_ = UINT64_MAX;
};

}  // namespace pleat::detail::bilevel
