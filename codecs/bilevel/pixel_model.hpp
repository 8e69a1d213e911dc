#pragma once

/// The odds of a pixel, from one look-up under a wide template. A pattern met for the first time
/// inherits the odds of the narrow template inside it, so the wide one costs little to learn.

#include <array>
#include <vector>

#include "bilevel/bit_coder.hpp"
#include "bilevel/raster.hpp"
#include "entropy/bits.hpp"

namespace pleat::detail::bilevel {

/// The odds of a one, which move by less and less as bits are seen.
class estimate {
 public:
  /// Returns the bit as a mask.
  PLEAT_INLINE std::uint64_t code(auto& coder, bool bit) {
    const std::uint64_t ones = coder.code(bit, odds_);
    learn(ones);
    return ones;
  }

  PLEAT_INLINE void learn(std::uint64_t ones) {
    const pace now = paces[seen_];
    const int goal = static_cast<int>(ones & (UINT16_MAX - 1)) + 1;  // Never certainty.
    odds_ = static_cast<std::uint16_t>(odds_ + ((goal - odds_) * now.rate >> rate_bits));
    seen_ = now.next;
  }

  [[nodiscard]] PLEAT_INLINE std::uint8_t tag() const { return tag_; }

  /// The same odds, held less firmly, for the context that `tag` tells from others in its slot.
  [[nodiscard]] PLEAT_INLINE estimate heir(std::uint8_t tag) const {
    estimate result = *this;
    result.seen_ = std::min(seen_, inherited_sightings);
    result.tag_ = tag;
    return result;
  }

 private:
  static constexpr unsigned rate_bits = 15;
  static constexpr unsigned memory = 128;
  static constexpr std::uint8_t inherited_sightings = 2;

  struct pace {
    std::int16_t rate;
    std::uint8_t next;
  };

  static constexpr auto paces = [] {
    std::array<pace, memory> table{};
    for (unsigned seen = 0; seen < table.size(); ++seen) {
      table[seen] = {static_cast<std::int16_t>((2U << rate_bits) / (2 * seen + 3)),
                     static_cast<std::uint8_t>(seen + 1 < table.size() ? seen + 1 : seen)};
    }
    return table;
  }();

  std::uint16_t odds_ = 1U << (odds_bits - 1);
  std::uint8_t seen_ = 0;
  std::uint8_t tag_ = 0;
};

class pixel_model {
 public:
  /// For `size` bytes of pixels.
  explicit pixel_model(std::size_t size)
      : mask_{(std::size_t{1} << std::clamp(bit_length(size) + 1, least_bits, most_bits)) - 1},
        wide_(mask_ + 1),
        narrow_(std::size_t{1} << narrow_bits) {}

  /// Codes the eight pixels of `byte`, whose first has the neighbours `around`.
  PLEAT_INLINE std::uint8_t code(auto& coder, neighbourhood around, unsigned byte) {
    estimate* const wide = wide_.data();
    const std::size_t mask = mask_;
    // Only the pixels to the left have to wait for the last bit, so they stay out of the hash.
    neighbourhood above = around & ~left_lane;
    neighbourhood left = around & left_lane;
#pragma GCC unroll 8
    for (int place = 7; place >= 0; --place, above *= 2) {
      const std::uint64_t hash = hash_of(above & wide_shape);
      const auto tag = static_cast<std::uint8_t>(hash >> 56 | 1);
      estimate& odds = wide[(hash >> 38 & mask) ^ (left & wide_shape & left_lane)];
      std::uint64_t ones = 0;
      if (odds.tag() == tag) [[likely]] {
        ones = odds.code(coder, (byte >> place & 1) != 0);
      } else {
        estimate& parent = narrow_[hash_of((above | left) & narrow_shape) >> (64 - narrow_bits)];
        odds = parent.heir(tag);
        ones = odds.code(coder, (byte >> place & 1) != 0);
        parent.learn(ones);
      }
      left = 2 * left - ones;
    }
    return static_cast<std::uint8_t>(left);
  }

 private:
  static constexpr neighbourhood left_lane = 0xFFFF;
  static constexpr neighbourhood wide_shape = shape(5, 3, 3, 1);
  static constexpr neighbourhood narrow_shape = shape(3, 2, 1, -1);
  static constexpr unsigned narrow_bits = 13;
  static constexpr unsigned least_bits = 12;
  static constexpr unsigned most_bits = 17;

  std::size_t mask_;
  std::vector<estimate> wide_;
  std::vector<estimate> narrow_;
};

}  // namespace pleat::detail::bilevel
