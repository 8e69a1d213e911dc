#pragma once

/// Codes the amounts by which predictions miss.
///
/// The first token is the miss's length in bits, within a window that follows the column's recent
/// lengths. Its contexts are how surprising the last miss and a neighbour's were. The second is the
/// sign and the three bits after the leading one, and the rest are plain bits.

#include "entropy/tally.hpp"
#include "table/format/odds.hpp"

namespace pleat::detail::table {

class miss_model {
 public:
  static constexpr unsigned most_tokens = 2;
  static constexpr unsigned most_bits = 66;

  miss_model(unsigned usual_bits, int scale)
      : level_{static_cast<int>(usual_bits) * fine + scale * fine_bits_in_a_digit} {
    for (unsigned length = 1; length <= heads_.size(); ++length) {
      heads_[length - 1] = head_priors[std::min(length - 1, head_bits)];
    }
  }

  /// 0 after a miss of zero; else up to 7, by how much longer than expected the last one was.
  [[nodiscard]] PLEAT_INLINE std::uint8_t surprise() const { return surprise_; }

  /// `hint` is a neighbour's surprise, and the miss is in units of 10^`scale`.
  PLEAT_INLINE std::uint64_t code(auto cpu, auto& stream, unsigned hint, int scale,
                                  std::uint64_t miss) {
    const bool negative = static_cast<std::int64_t>(miss) < 0;
    const std::uint64_t size = negative ? 0 - miss : miss;
    const int level = level_ - scale * fine_bits_in_a_digit;
    const int expected = std::clamp((level + fine / 2) / fine, 1, 56);
    const unsigned length = code_length(cpu, stream, hint, expected, bit_length(size));
    if (length == 0) {
      surprise_ = 0;
      return 0;
    }
    const int excess = static_cast<int>(length) - expected;
    surprise_ = static_cast<std::uint8_t>(4 + std::clamp(excess, -3, 3));
    level_ += std::clamp(static_cast<int>(length) * fine - level, -8 * fine, 8 * fine) / inertia;

    const unsigned modelled = std::min(length - 1, head_bits);
    const unsigned plain = length - 1 - modelled;
    tally& heads = heads_[std::min<std::size_t>(length, heads_.size()) - 1];
    auto head = static_cast<unsigned>(2 * low_bits(size >> plain, modelled) + (negative ? 1 : 0));
    head = stream.token(cpu, heads.odds(), head);
    heads.count(head);
    std::uint64_t found = (std::uint64_t{1} << modelled | head / 2) << plain;
    const unsigned low = std::min(plain, max_bits_at_once);
    found |= stream.bits(size, low);
    if (plain > low) [[unlikely]] {
      found |= stream.bits(size >> low, plain - low) << low;
    }
    return head % 2 != 0 ? 0 - found : found;
  }

 private:
  static constexpr int fine = 64;  ///< The parts of a bit in which `level_` is kept.
  static constexpr int fine_bits_in_a_digit = 213;
  static constexpr int inertia = 8;
  static constexpr int centre = 8;  ///< The token for the expected length, once that is as long.
  static constexpr unsigned escape_token = token_count - 1;
  static constexpr unsigned escape_bits = 6;
  static constexpr unsigned head_bits = 3;
  static constexpr unsigned surprises = 8;
  static constexpr std::uint8_t trust_in_prior = 10;

  static constexpr auto head_priors = [] {
    std::array<tally, head_bits + 1> priors{};
    for (unsigned bits = 0; bits <= head_bits; ++bits) {
      tally::counts counts{};
      std::fill_n(counts.begin(), 2U << bits, 2 * tally::unit);
      priors[bits] = tally{counts};
    }
    return priors;
  }();

  /// By the token of the expected length, less one.
  static constexpr auto length_priors = [] {
    std::array<distribution, centre> priors{};
    for (int peak = 1; peak <= centre; ++peak) {
      std::array<unsigned, token_count> weights{};
      for (int token = 0; token < static_cast<int>(token_count); ++token) {
        weights[token] = 2 + (256U >> (token > peak ? token - peak : peak - token));
      }
      weights[0] += 32;
      weights[escape_token] += 8;
      priors[peak - 1] = proportional(weights);
    }
    return priors;
  }();

  struct window {
    learner overall;
    std::array<learner, surprises> by_last;
    std::array<learner, surprises> by_hint;
  };

  PLEAT_INLINE unsigned code_length(auto cpu, auto& stream, unsigned hint, int expected,
                                    unsigned length) {
    const int peak = std::min(expected, centre);
    const auto shift = static_cast<unsigned>(expected - peak);
    window& odds = windows_[peak - 1];
    learner& first = odds.by_last[surprise_];
    learner& second = odds.by_hint[hint];
    if (first.is_new() || second.is_new()) [[unlikely]] {
      if (odds.overall.is_new()) {
        odds.overall = {length_priors[peak - 1], trust_in_prior};
      }
      first = first.is_new() ? learner{odds.overall.odds, trust_in_prior} : first;
      second = second.is_new() ? learner{odds.overall.odds, trust_in_prior} : second;
    }
    distribution mean;
    blend(cpu, first.odds, second.odds, mean);
    const unsigned near = length > shift ? std::min(length - shift, escape_token) : escape_token;
    const unsigned token = stream.token(cpu, mean, length == 0 ? 0 : near);
    odds.overall.learn(cpu, token);
    first.learn(cpu, token);
    second.learn(cpu, token);
    if (token == escape_token) [[unlikely]] {
      return static_cast<unsigned>(stream.bits(length - 1, escape_bits)) + 1;
    }
    return token == 0 ? 0 : std::min(token + shift, 64U);
  }

  std::array<window, centre> windows_{};
  std::array<tally, 32> heads_;  ///< By length.
  int level_;                    ///< The usual length of a miss in units of one.
  std::uint8_t surprise_ = 0;
};

}  // namespace pleat::detail::table
