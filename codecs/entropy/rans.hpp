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

  PLEAT_INLINE void put(interval next) { intervals_[count_++] = next; }
  PLEAT_INLINE void put(const distribution& odds, unsigned token) { put(odds.interval_of(token)); }

  /// Appends the stream as a section. Call it once.
  void finish(bytes& out);

 private:
  scratch<interval> intervals_;
  std::size_t count_ = 0;
};

class rans_decoder {
 public:
  PLEAT_INLINE explicit rans_decoder(byte_view stream) : end_{stream.data() + stream.size()} {
    reader in{stream};
    state_ = in.fixed<std::uint64_t>();
    other_ = in.fixed<std::uint64_t>();
    next_ = in.rest().data();
  }

  [[nodiscard]] PLEAT_INLINE unsigned get(auto cpu, const distribution& odds) {
    const unsigned token = find_token(cpu, odds, point());
    pass(odds.interval_of(token));
    return token;
  }

  [[nodiscard]] PLEAT_INLINE std::size_t get(auto cpu, const closed_distribution& closed) {
    const std::size_t token = find_token(cpu, closed.odds, point());
    pass(closed.interval_of(token));
    return token;
  }

  PLEAT_INLINE void expect_end() const {
    require(state_ == rans_floor && other_ == rans_floor && next_ == end_,
            "the coded tokens do not end where they should");
  }

 private:
  [[nodiscard]] PLEAT_INLINE unsigned point() const {
    return static_cast<unsigned>(state_ % probability_one);
  }

  PLEAT_INLINE void pass(interval found) {
    std::uint64_t state = found.size * (state_ >> probability_bits) + (point() - found.start);
    if (state < rans_floor) [[unlikely]] {
      require(end_ - next_ >= 4, "the coded tokens end early");
      state = state << 32 | load_le<std::uint32_t>(next_);
      next_ += sizeof(std::uint32_t);
    }
    // Left to itself, the compiler swaps the states through a vector, which is slower.
    asm("" : "+r"(state));
    state_ = std::exchange(other_, state);
  }

  const std::uint8_t* next_;
  const std::uint8_t* end_;
  std::uint64_t state_;
  std::uint64_t other_;
};

}  // namespace pleat::detail
