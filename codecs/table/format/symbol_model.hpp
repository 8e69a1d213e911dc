#pragma once

/// Codes symbols that are numbered in order of first use.
///
/// Each context lists the symbols that it has met, and a token is a place in that list. A young
/// context borrows the odds of all those with a like past, so it is sure of itself as soon as they
/// were. Three more tokens escape: to the column's last symbol, a new one, or one by its number.

#include <vector>

#include "table/format/odds.hpp"

namespace pleat::detail::table {

class symbol_model {
 public:
  static constexpr unsigned most_tokens = 5;

  symbol_model(std::size_t symbol_count, unsigned slot_bits)
      : symbol_count_{static_cast<unsigned>(symbol_count)},
        nibbles_{symbol_count > 1 ? (bit_length(symbol_count - 1) + 3) / 4 : 0} {
    if (symbol_count > 1) {
      slots_.resize(std::size_t{1} << slot_bits);
      pasts_.resize(past_count);
      tree_.resize(2 * (symbol_count / token_count + 1) + nibbles_);
    }
  }

  /// Whether there is only one symbol, which takes no coding.
  [[nodiscard]] PLEAT_INLINE bool is_trivial() const { return symbol_count_ <= 1; }

  PLEAT_INLINE unsigned code(auto cpu, auto& stream, std::uint32_t context, unsigned symbol) {
    slot& here = find_slot(context);
    unsigned token = stream.decodes ? 0 : token_for(here, symbol);
    if (here.seen >= maturity) [[likely]] {
      token = stream.token(cpu, here.odds, token);
    } else {
      token = code_while_young(cpu, stream, here, token);
    }
    observe(cpu, here.odds, here.seen, token);
    if (token < list_size) [[likely]] {
      symbol = here.symbols[token];
      here.streak = token == here.latest ? (here.streak > 0 ? 2 : 1) : 0;
      here.latest = static_cast<std::uint8_t>(token);
      // An unlikely symbol three times running means that the context has changed its ways.
      if (here.streak == 2 && here.odds.interval_of(token).size < probability_one / 16)
          [[unlikely]] {
        here.seen = 2;
      }
    } else {
      symbol = escape(cpu, stream, token, symbol);
      enlist(here, symbol);
    }
    last_ = symbol;
    return symbol;
  }

 private:
  static constexpr unsigned list_size = 13;
  static constexpr unsigned last_token = 13;
  static constexpr unsigned new_token = 14;
  static constexpr unsigned other_token = 15;
  /// A full list gives up its last few places in turn.
  static constexpr unsigned lasting_places = 8;
  static constexpr unsigned maturity = 40;
  static constexpr unsigned streaks = 3;
  static constexpr std::size_t past_count = 1 + list_size * streaks * 2;
  static constexpr std::size_t ways = 4;

  struct slot {
    distribution odds;
    std::array<std::uint16_t, list_size> symbols;
    std::uint16_t check;
    std::uint8_t seen;
    std::uint8_t listed;
    std::uint8_t latest;  ///< The place of the last symbol met here.
    std::uint8_t streak;  ///< How often it has come again, up to 2.
  };

  /// Takes the least used of a few slots, if none of them is the context's own.
  PLEAT_INLINE slot& find_slot(std::uint32_t context) {
    const auto check = static_cast<std::uint16_t>(context >> 16);
    slot* weakest = &slots_[context & (slots_.size() - 1)];
    for (std::size_t way = 0; way < ways; ++way) {
      slot& next = slots_[(context ^ way) & (slots_.size() - 1)];
      if (next.check == check) [[likely]] {
        return next;
      }
      weakest = next.seen < weakest->seen ? &next : weakest;
    }
    return *weakest = {.check = check};
  }

  [[nodiscard]] PLEAT_INLINE unsigned token_for(const slot& here, unsigned symbol) const {
    for (unsigned place = 0; place < here.listed; ++place) {
      if (here.symbols[place] == symbol) {
        return place;
      }
    }
    if (symbol == used_) {
      return new_token;
    }
    return symbol == last_ ? last_token : other_token;
  }

  [[gnu::noinline]] static distribution prior(const slot& here) {
    std::array<unsigned, token_count> weights{};
    std::fill_n(weights.begin(), std::min(here.listed + 1U, list_size), here.listed > 0 ? 4 : 0);
    weights[here.latest] = here.listed > 0 ? 12U << here.streak : 0;
    weights[last_token] = 1;
    weights[new_token] = 2;
    weights[other_token] = 2;
    return proportional(weights);
  }

  PLEAT_INLINE unsigned code_while_young(auto cpu, auto& stream, slot& here, unsigned token) {
    const unsigned newest = here.latest + 1 == here.listed ? 1 : 0;
    learner& past =
        pasts_[here.listed == 0 ? 0 : 1 + (here.latest * streaks + here.streak) * 2 + newest];
    if (past.is_new()) [[unlikely]] {
      past = {prior(here), 2};
    }
    // The odds of an empty list say nothing of what follows.
    if (here.seen <= 1) {
      here.odds = past.odds;
      here.seen = here.listed == 0 ? 0 : 2;
    }
    distribution mean;
    blend(cpu, past.odds, here.odds, mean);
    token = stream.token(cpu, mean, token);
    past.learn(cpu, token);
    return token;
  }

  PLEAT_INLINE unsigned escape(auto cpu, auto& stream, unsigned token, unsigned symbol) {
    if (token == last_token) {
      return last_;
    }
    symbol = token == new_token ? used_++ : code_by_number(cpu, stream, symbol);
    require(symbol < symbol_count_, "a symbol is out of range");
    return symbol;
  }

  /// Four bits at a time, from the top, each under those before it.
  PLEAT_INLINE unsigned code_by_number(auto cpu, auto& stream, unsigned symbol) {
    unsigned known = 0;
    unsigned level_start = 0;
    for (unsigned shift = 4 * nibbles_; shift > 0;) {
      const unsigned last_node = (symbol_count_ - 1) >> shift;
      require(known <= last_node, "a symbol is out of range");
      shift -= 4;
      learner& node = tree_[level_start + known];
      if (node.is_new()) {
        std::array<unsigned, token_count> weights{};
        const unsigned branches = ((symbol_count_ - 1) >> shift) - known * token_count + 1;
        std::fill_n(weights.begin(), std::min(branches, token_count), 1);
        node = {proportional(weights), static_cast<std::uint8_t>(std::min(branches, token_count))};
      }
      const unsigned nibble = stream.token(cpu, node.odds, (symbol >> shift) % token_count);
      node.learn(cpu, nibble);
      known = known * token_count + nibble;
      level_start += last_node + 1;
    }
    return known;
  }

  PLEAT_INLINE void enlist(slot& here, unsigned symbol) {
    here.latest = static_cast<std::uint8_t>(
        here.listed < list_size ? here.listed++
                                : lasting_places + evictions_++ % (list_size - lasting_places));
    here.symbols[here.latest] = static_cast<std::uint16_t>(symbol);
    here.streak = 0;
  }

  unsigned symbol_count_;
  unsigned nibbles_;
  unsigned used_ = 0;
  unsigned last_ = 0;
  unsigned evictions_ = 0;
  std::vector<slot> slots_;
  std::vector<learner> pasts_;
  std::vector<learner> tree_;
};

}  // namespace pleat::detail::table
