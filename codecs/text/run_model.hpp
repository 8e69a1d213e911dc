#pragma once

/// The odds for a run's rank and length. Each is the mean of two distributions: a quick one for the
/// run's symbol, and a slow one for all symbols that have lately behaved like it. Neither token
/// waits for the other, so a decoder works on both at once.

#include <array>

#include "entropy/buckets.hpp"

namespace pleat::detail {

inline constexpr buckets rank_buckets{1, {0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 6, 7}};
inline constexpr buckets length_buckets{1, {0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 8, 11, 24}};

struct run_tokens {
  unsigned rank;
  unsigned length;
};

class run_model {
 public:
  run_model() {
    for (std::size_t index = 0; index < context_count; ++index) {
      by_symbol_[index] = {rank_priors[token_count], length_priors[token_count]};
      rank_by_habit_[index] = rank_priors[index / token_count];
      length_by_habit_[index] = length_priors[index / token_count];
    }
  }

  /// Has `coder` code both tokens of a run, and learns from them. It is called with the odds and
  /// with which token is wanted, and returns that token.
  PLEAT_INLINE run_tokens code(auto cpu, std::uint8_t symbol, unsigned last_rank,
                               const auto& coder) {
    symbol_odds& own = by_symbol_[symbol];
    habit& usual = habits_[symbol];
    distribution& rank_odds = rank_by_habit_[usual.rank / habit_unit * token_count + last_rank];
    distribution& length_odds =
        length_by_habit_[usual.length / habit_unit * token_count + usual.rank / habit_unit];

    distribution mean;
    blend(cpu, own.rank, rank_odds, mean);
    const unsigned rank = coder(mean, &run_tokens::rank);
    blend(cpu, own.length, length_odds, mean);
    const unsigned length = coder(mean, &run_tokens::length);

    learn(cpu, own.rank, rank, own_rank_rate);
    learn(cpu, rank_odds, rank, shared_rank_rate);
    learn(cpu, own.length, length, own_length_rate);
    learn(cpu, length_odds, length, shared_length_rate);
    usual = {follow(usual.rank, rank), follow(usual.length, length)};
    return {rank, length};
  }

 private:
  static constexpr std::size_t context_count = 256;
  static constexpr std::int16_t own_rank_rate = 1000;
  static constexpr std::int16_t shared_rank_rate = 220;
  static constexpr std::int16_t own_length_rate = 400;
  static constexpr std::int16_t shared_length_rate = 160;
  static constexpr unsigned habit_unit = 16;

  struct symbol_odds {
    distribution rank;
    distribution length;
  };

  /// Running means of a symbol's tokens, in units of 1 / `habit_unit`.
  struct habit {
    std::uint16_t rank = 4 * habit_unit;
    std::uint16_t length = habit_unit;
  };

  PLEAT_INLINE static std::uint16_t follow(unsigned mean, unsigned token) {
    return static_cast<std::uint16_t>((5 * mean + 3 * (token * habit_unit + habit_unit / 2)) / 8);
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
      lean({200, 120, 80, 60, 45, 35, 50, 35, 45, 25, 25, 12, 10, 4, 3, 1});
  static constexpr auto length_priors =
      lean({500, 160, 80, 45, 30, 35, 20, 22, 12, 12, 10, 6, 4, 3, 1, 1});

  std::array<symbol_odds, context_count> by_symbol_;
  std::array<distribution, context_count> rank_by_habit_;
  std::array<distribution, context_count> length_by_habit_;
  std::array<habit, context_count> habits_;
};

}  // namespace pleat::detail
