#pragma once

/// The odds of a pixel, from one look-up under a wide template. A pattern met for the first time
/// inherits the odds of the narrow template inside it, so the wide one costs little to learn.

#include <array>
#include <vector>

#include "bilevel/raster.hpp"
#include "entropy/bits.hpp"
#include "entropy/range_coder.hpp"

namespace pleat::detail::bilevel {

/// From the top: a probability, a count that sets how fast it moves, and a tag for the owner's use.
class estimate {
 public:
  static constexpr unsigned tag_bits = 7;

  PLEAT_INLINE bool code(auto& coder, bool bit) {
    bit = coder.code_bit(bit, state_ >> certainty_bits | 1);
    learn(bit);
    return bit;
  }

  PLEAT_INLINE void learn(bool bit) {
    if (is_mature()) [[likely]] {
      state_ += bit ? ~state_ >> slowest_bits & probability_mask
                    : 0 - (state_ >> slowest_bits & probability_mask);
      return;
    }
    const std::uint64_t rate = rates[count()];
    const auto step = static_cast<std::uint32_t>((bit ? ~state_ : state_) * rate >> 16);
    state_ += (bit ? step & probability_mask : 0 - (step & probability_mask)) + (1U << tag_bits);
  }

  [[nodiscard]] PLEAT_INLINE bool is_mature() const { return (~state_ & count_mask) == 0; }
  [[nodiscard]] PLEAT_INLINE unsigned tag() const { return state_ % (1U << tag_bits); }

  /// The same probability, held less firmly.
  [[nodiscard]] PLEAT_INLINE estimate heir(unsigned tag) const {
    estimate result;
    result.state_ = (state_ & probability_mask) | std::min(count(), 2U) << tag_bits | tag;
    return result;
  }

 private:
  static constexpr unsigned counts = 32;
  static constexpr unsigned slowest_bits = 7;
  static constexpr std::uint32_t count_mask = (counts - 1) << tag_bits;
  static constexpr std::uint32_t probability_mask = 0 - (counts << tag_bits);
  static constexpr auto rates = [] {
    std::array<std::uint16_t, counts> table{};
    for (unsigned count = 0; count < counts; ++count) {
      table[count] = static_cast<std::uint16_t>(2 * certainty / (2 * count + 3));
    }
    return table;
  }();

  [[nodiscard]] PLEAT_INLINE unsigned count() const { return (state_ & count_mask) >> tag_bits; }

  std::uint32_t state_ = 1U << 31;
};

class pixel_model {
 public:
  /// For `size` bytes of pixels.
  explicit pixel_model(std::size_t size)
      : shift_{64 - std::clamp(bit_length(size) + 1, 12U, 17U)},
        wide_(std::size_t{1} << (64 - shift_)),
        narrow_(narrow_size) {}

  /// Codes the eight pixels of `byte`, whose first has the neighbours `around`.
  PLEAT_INLINE std::uint8_t code(auto& coder, neighbourhood around, unsigned byte) {
    estimate* const wide = wide_.data();
    const unsigned shift = shift_;
#pragma GCC unroll 8
    for (int place = 7; place >= 0; --place) {
      const std::uint64_t hash = hash_of(around & wide_shape);
      const unsigned tag = (hash >> 32) % (1U << estimate::tag_bits) | 1;
      estimate& odds = wide[hash >> shift];
      bool bit = (byte >> place & 1) != 0;
      if (odds.tag() == tag && odds.is_mature()) [[likely]] {
        bit = odds.code(coder, bit);
      } else {
        estimate& parent = narrow_[hash_of(around & narrow_shape) >> (64 - narrow_bits)];
        odds = odds.tag() == tag ? odds : parent.heir(tag);
        bit = odds.code(coder, bit);
        parent.learn(bit);
      }
      around = 2 * around + (bit ? 1 : 0);
    }
    return static_cast<std::uint8_t>(around);
  }

 private:
  static constexpr neighbourhood wide_shape = shape(5, 3, 3, 1);
  static constexpr neighbourhood narrow_shape = shape(3, 2, 1, -1);
  static constexpr unsigned narrow_bits = 14;
  static constexpr std::size_t narrow_size = std::size_t{1} << narrow_bits;

  unsigned shift_;
  std::vector<estimate> wide_;
  std::vector<estimate> narrow_;
};

}  // namespace pleat::detail::bilevel
