#pragma once

/// Logistic mixing, in integers: several opinions of a bit are added up as log-odds, under weights
/// that learn which of them to trust.

#include <array>

#include "entropy/range_coder.hpp"

namespace pleat::detail {

/// Log-odds are in 256ths of a natural unit, and smaller than this in magnitude.
inline constexpr int log_odds_limit = 11 * 256;

/// By log-odds plus their limit.
inline constexpr auto probability_table = [] {
  constexpr std::uint64_t one = std::uint64_t{1} << 32;
  constexpr std::uint64_t decay = 4278222805;  // exp(-1/256)
  std::array<std::uint16_t, 2 * log_odds_limit> table{};
  std::uint64_t odds_against = one;
  for (int at = 0; at < log_odds_limit; ++at, odds_against = odds_against * decay / one) {
    const std::uint64_t probability = certainty * one / (one + odds_against);
    table[log_odds_limit + at] = static_cast<std::uint16_t>(probability);
    table[log_odds_limit - at] = static_cast<std::uint16_t>(certainty - probability);
  }
  return table;
}();

inline constexpr unsigned log_odds_step = 16;

/// By probability, in steps.
inline constexpr auto log_odds_table = [] {
  std::array<std::int16_t, certainty / log_odds_step> table{};
  int at = 0;
  for (unsigned step = 0; step < table.size(); ++step) {
    while (probability_table[at] < step * log_odds_step + log_odds_step / 2) {
      ++at;
    }
    table[step] = static_cast<std::int16_t>(at - log_odds_limit);
  }
  return table;
}();

[[nodiscard]] PLEAT_INLINE int log_odds(std::uint32_t probability) {
  return log_odds_table[probability / log_odds_step];
}

/// `part` of `whole` as a probability, short of certainty.
[[nodiscard]] PLEAT_INLINE std::uint32_t share(std::uint32_t part, std::uint32_t whole) {
  return static_cast<std::uint32_t>((std::uint64_t{part} << certainty_bits) / (whole + 1));
}

/// What has happened in one situation: a probability above a count, which sets how fast it moves.
class experience {
 public:
  [[nodiscard]] PLEAT_INLINE int opinion() const { return log_odds(state_ >> certainty_bits); }

  PLEAT_INLINE void learn(bool bit) {
    const std::uint32_t count = state_ % count_end;
    const std::int64_t miss = (bit ? std::int64_t{UINT32_MAX - count_end} : count_end) - state_;
    const auto step = static_cast<std::uint32_t>(miss * rates[count] >> certainty_bits);
    state_ = (state_ + step) / count_end * count_end + count + (count + 1 < count_end ? 1 : 0);
  }

 private:
  static constexpr std::uint32_t count_end = 512;
  static constexpr auto rates = [] {
    std::array<std::uint16_t, count_end> table{};
    for (std::uint32_t count = 0; count < count_end; ++count) {
      table[count] = static_cast<std::uint16_t>(certainty / (count + 2));
    }
    return table;
  }();

  std::uint32_t state_ = 1U << 31;
};

template <std::size_t size>
class mixer {
 public:
  using opinions = std::array<std::int32_t, size>;

  mixer() { weights_.fill(unit_weight * 5 / 4 / size); }

  [[nodiscard]] PLEAT_INLINE std::uint32_t mix(const opinions& inputs) const {
    std::int32_t sum = 0;
    for (std::size_t at = 0; at < size; ++at) {
      sum += inputs[at] * (weights_[at] >> fine_bits);
    }
    sum = std::clamp(sum >> (weight_bits - fine_bits), 1 - log_odds_limit, log_odds_limit - 1);
    return probability_table[log_odds_limit + sum];
  }

  /// A step down the gradient of the bit's cost. `probability` is what `mix` gave.
  PLEAT_INLINE void learn(const opinions& inputs, std::uint32_t probability, bool bit) {
    const auto miss = static_cast<std::int32_t>((bit ? certainty : 0) - probability);
    for (std::size_t at = 0; at < size; ++at) {
      const std::int32_t step = (inputs[at] * miss + (1 << (rate_bits - 1))) >> rate_bits;
      weights_[at] = std::clamp(weights_[at] + step, -most_weight, most_weight);
    }
  }

 private:
  static constexpr unsigned weight_bits = 20;
  static constexpr unsigned fine_bits = 8;  ///< These count in learning, but not in mixing.
  static constexpr unsigned rate_bits = 13;
  static constexpr std::int32_t unit_weight = 1 << weight_bits;
  static constexpr std::int32_t most_weight = 4 * unit_weight;
  static_assert(size * log_odds_limit * (most_weight >> fine_bits) <= INT32_MAX);

  opinions weights_;
};

}  // namespace pleat::detail
