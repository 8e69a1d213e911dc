#pragma once

/// Distributions that learn, and the two ends of the streams that are coded under them. Both ends
/// have the same calls, which return what was coded, so that a model is written once.

#include "entropy/bits.hpp"
#include "entropy/rans.hpp"

namespace pleat::detail::table {

/// By the number of sightings: steps that give their average, until the old ones start to fade.
inline constexpr auto learning_rates = [] {
  std::array<std::int16_t, 160> rates{};
  for (unsigned seen = 0; seen < rates.size(); ++seen) {
    rates[seen] = static_cast<std::int16_t>(probability_one / (seen + 2));
  }
  return rates;
}();

PLEAT_INLINE void observe(auto cpu, distribution& odds, std::uint8_t& seen, unsigned token) {
  learn(cpu, odds, token, learning_rates[seen]);
  seen = static_cast<std::uint8_t>(seen + (seen + 1U < learning_rates.size() ? 1 : 0));
}

/// A distribution that gets its prior when it is first needed.
struct learner {
  distribution odds;
  std::uint8_t seen;

  [[nodiscard]] PLEAT_INLINE bool is_new() const { return seen == 0; }
  PLEAT_INLINE void learn(auto cpu, unsigned token) { observe(cpu, odds, seen, token); }
};

class stream_writer {
 public:
  static constexpr bool decodes = false;

  stream_writer(std::size_t most_tokens, std::size_t most_bits)
      : tokens_{most_tokens}, bits_{most_bits} {}

  PLEAT_INLINE unsigned token(auto /*cpu*/, const distribution& odds, unsigned token) {
    tokens_.put(odds, token);
    return token;
  }

  PLEAT_INLINE std::uint64_t bits(std::uint64_t value, unsigned count) {
    bits_.put(low_bits(value, count), count);
    return low_bits(value, count);
  }

  void finish(bytes& out) {
    tokens_.finish(out);
    put_section(out, bits_.written());
  }

 private:
  rans_encoder tokens_;
  bit_writer bits_;
};

/// Ignores the token or the value that it is passed.
class stream_reader {
 public:
  static constexpr bool decodes = true;

  explicit stream_reader(reader& in) : tokens_{in.section()}, bits_{in.section()} {}

  PLEAT_INLINE unsigned token(auto cpu, const distribution& odds, unsigned /*token*/) {
    return tokens_.get(cpu, odds);
  }

  PLEAT_INLINE std::uint64_t bits(std::uint64_t /*value*/, unsigned count) {
    return bits_.get(count);
  }

  void finish() const {
    tokens_.expect_end();
    bits_.expect_end();
  }

 private:
  rans_decoder tokens_;
  bit_reader bits_;
};

}  // namespace pleat::detail::table
