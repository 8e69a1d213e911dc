#pragma once

/// Range asymmetric numeral systems: an entropy coder whose decoder needs no division.
///
/// Two 64-bit states take turns, so that the work on one token overlaps that on the next. The
/// stream is both states, then 32-bit words in the order that the decoder wants them.

#include <utility>

#include "entropy/distribution.hpp"
#include "scratch.hpp"
#include "wire.hpp"

namespace pleat::detail {

/// A state stays in [2^31, 2^63), and starts and ends at the bottom of that range.
inline constexpr std::uint64_t rans_floor = std::uint64_t{1} << 31;

/// rANS is last in, first out, so this keeps the intervals and codes them backwards at the end.
class rans_encoder {
 public:
  explicit rans_encoder(std::size_t most_tokens) : intervals_{most_tokens} {}

  PLEAT_INLINE void put(const distribution& odds, unsigned token) {
    intervals_[count_++] = odds.interval_of(token);
  }

  /// Appends the stream as a section. Call it once.
  void finish(bytes& out) {
    // A token adds at most one word, so the words can overwrite the intervals already coded.
    static_assert(sizeof(interval) == sizeof(std::uint32_t));
    auto* const end = reinterpret_cast<std::uint8_t*>(intervals_.data() + count_);
    std::uint8_t* words = end;
    std::uint64_t state = rans_floor;
    std::uint64_t other = rans_floor;
    for (std::size_t index = count_; index-- > 0;) {
      const interval next = intervals_[index];
      std::swap(state, other);
      const unsigned spills = state >> (63 - probability_bits) >= next.size ? 1 : 0;
      store_le(words - sizeof(std::uint32_t), static_cast<std::uint32_t>(state));
      words -= spills * sizeof(std::uint32_t);
      state >>= spills * 32;
      state = (state / next.size << probability_bits) + state % next.size + next.start;
    }
    std::array<std::uint8_t, 2 * sizeof state> states{};
    store_le(states.data(), state);
    store_le(states.data() + sizeof state, other);
    put_varint(out, states.size() + static_cast<std::size_t>(end - words));
    put_bytes(out, states);
    put_bytes(out, {words, end});
  }

 private:
  scratch<interval> intervals_;
  std::size_t count_ = 0;
};

class rans_decoder {
 public:
  PLEAT_INLINE explicit rans_decoder(byte_view stream)
      : in_{stream}, state_{in_.fixed<std::uint64_t>()}, other_{in_.fixed<std::uint64_t>()} {}

  [[nodiscard]] PLEAT_INLINE unsigned get(auto cpu, const distribution& odds) {
    const auto point = static_cast<unsigned>(state_ % probability_one);
    const unsigned token = find_token(cpu, odds, point);
    const interval found = odds.interval_of(token);
    std::uint64_t state = found.size * (state_ >> probability_bits) + (point - found.start);
    if (state < rans_floor) [[unlikely]] {
      state = state << 32 | in_.fixed<std::uint32_t>();
    }
    // Left to itself, the compiler swaps the states through a vector, which is slower.
    asm("" : "+r"(state));
    state_ = std::exchange(other_, state);
    return token;
  }

  PLEAT_INLINE void expect_end() const {
    require(state_ == rans_floor && other_ == rans_floor && in_.remaining() == 0,
            "the coded tokens do not end where they should");
  }

 private:
  reader in_;
  std::uint64_t state_;
  std::uint64_t other_;
};

}  // namespace pleat::detail
