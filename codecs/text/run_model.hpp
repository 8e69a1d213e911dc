#pragma once

/// The odds for a run's rank and length. Each is the mean of two distributions: a quick one for the
/// run's symbol, and a slow one for all symbols that have lately behaved like it. Neither token
/// waits for the other, so a decoder works on both at once.

#include <array>

#include "entropy/buckets.hpp"

namespace pleat::detail {

inline constexpr buckets rank_buckets{1, {0, 0, 0, 0, 0, 1, 1, 1, 2, 2, 3, 3, 4, 4, 6, 7}};
inline constexpr buckets length_buckets{1, {0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 8, 11, 24}};

struct run_tokens {
  std::size_t rank;
  std::size_t length;
};

class run_model {
 public:
  run_model() {
    for (std::size_t index = 0; index < context_count; ++index) {
      by_symbol_[index] = {rank_priors[token_count], length_priors[token_count]};
      rank_by_habit_[index] = rank_priors[index / token_count];
      length_by_habit_[index] = length_priors[index / token_count];
    }
    habits_.fill(pair_of(4 * habit_unit, habit_unit));
  }

  /// Has `coder` code both tokens of a run, and learns from them. It is called with the odds and
  /// with which token is wanted, and returns that token.
  PLEAT_INLINE run_tokens code(auto cpu, std::size_t symbol, std::size_t last_rank,
                               const auto& coder) {
    symbol_odds& own = by_symbol_[symbol];
    const std::size_t habit = habits_[symbol];
    const std::size_t by_rank = habit & 0xF0;
    distribution& rank_odds = rank_by_habit_[by_rank + last_rank];
    distribution& length_odds = length_by_habit_[(habit >> 16 & 0xF0) + by_rank / habit_unit];

    blend(cpu, own.rank, rank_odds, rank_mean_.odds);
    blend(cpu, own.length, length_odds, length_mean_.odds);
    const std::size_t rank = coder(rank_mean_, &run_tokens::rank);
    const std::size_t length = coder(length_mean_, &run_tokens::length);

    const distribution& rank_goal = certainties_[rank];
    const distribution& length_goal = certainties_[length];
    approach(cpu, own.rank, rank_goal, own_rank_rate);
    approach(cpu, rank_odds, rank_goal, shared_rank_rate);
    approach(cpu, own.length, length_goal, own_length_rate);
    approach(cpu, length_odds, length_goal, shared_length_rate);
    const std::size_t seen = pair_of(rank, length) * habit_unit + pair_of(1, 1) * habit_unit / 2;
    habits_[symbol] = (5 * habit + 3 * seen) / 8 & pair_of(0xFF, 0xFF);
    return {rank, length};
  }

 private:
  static constexpr std::size_t context_count = 256;
  static constexpr std::int16_t own_rank_rate = 1100;
  static constexpr std::int16_t shared_rank_rate = 220;
  static constexpr std::int16_t own_length_rate = 700;
  static constexpr std::int16_t shared_length_rate = 110;
  static constexpr unsigned habit_unit = 16;

  struct symbol_odds {
    distribution rank;
    distribution length;
  };

  /// A habit is the running means of a symbol's two tokens, in units of 1 / `habit_unit`. They
  /// share a word, and so the arithmetic.
  PLEAT_INLINE static constexpr std::size_t pair_of(std::size_t rank, std::size_t length) {
    return rank + (length << 16);
  }

  /// For each habit, `usual` leaning towards it; and last, `usual` itself.
  static constexpr auto lean = [](const std::array<unsigned, token_count>& usual) {
    std::array<distribution, token_count + 1> all{};
    for (unsigned centre = 0; centre < token_count; ++centre) {
      std::array<unsigned, token_count> weights = usual;
      for (unsigned token = 0; token < token_count; ++token) {
        const unsigned apart = token > centre ? token - centre : centre - token;
        weights[token] = (usual[token] + 4 * centre) * 256 / (6 + apart * apart);
      }
      all[centre] = proportional(weights);
    }
    all[token_count] = proportional(usual);
    return all;
  };
  static constexpr auto rank_priors =
      lean({200, 120, 80, 60, 45, 65, 45, 32, 42, 25, 25, 12, 10, 4, 3, 1});
  static constexpr auto length_priors =
      lean({500, 160, 80, 45, 30, 35, 20, 22, 12, 12, 10, 6, 4, 3, 1, 1});

  std::array<symbol_odds, context_count> by_symbol_;
  std::array<distribution, context_count> rank_by_habit_;
  std::array<distribution, context_count> length_by_habit_;
  std::array<std::size_t, context_count> habits_;
  closed_distribution rank_mean_;
  closed_distribution length_mean_;
  /// A copy, so that one register reaches all the tables.
  std::array<distribution, token_count> certainties_ = certainties;
};

}  // namespace pleat::detail
