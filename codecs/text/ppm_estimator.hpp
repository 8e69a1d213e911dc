#pragma once

/// The odds of PPM, learned instead of assumed. Counts in a long context are few and say little by
/// themselves, so each choice is put as a series of questions:
///
///   Is it the favourite?  Is it an escape?  Is it the next favourite, or the next?  Which other?
///
/// The odds of each answer are mixed from what happened before in similar situations: with such
/// counts, such agreement from the shorter context, such a run of successes, such a last symbol.
///
/// A symbol is counted where it is found, and a little in the next shorter context. New counts are
/// inherited from the shorter contexts, an idea of Dmitry Shkarin's.

#include <vector>

#include "entropy/mixing.hpp"
#include "text/ppm_model.hpp"

namespace pleat::detail {

class learned_estimator {
 public:
  /// The symbol's follower, or null for an escape. A decoder ignores `symbol`.
  template <class Coder>
  PLEAT_INLINE follower* code(Coder& coder, const offer& turn, std::uint8_t symbol) {
    std::span<follower*> left = turn.candidates;
    weigh(turn);
    for (unsigned asked = 0; asked < most_questions; ++asked) {
      bring_favourite_forward(left);
      follower* const favourite = left.front();
      turn.tree.prefetch(*favourite);
      if ((asked > 0 && left.size() == 1) ||
          ask_symbol(coder, turn, *favourite, asked, left.size(), favourite->symbol == symbol)) {
        outcome_ |= asked == 0 ? 0 : missed_favourite;
        return favourite;
      }
      weight_left_ -= weights_[favourite->symbol];
      support_left_ -= support_[favourite->symbol];
      shorter_left_ -= support_[favourite->symbol];
      left = left.subspan(1);
      if (asked == 0 &&
          (left.empty() || ask_escape(coder, turn, place_of<Coder>(left, symbol) == left.size()))) {
        outcome_ = escaped;
        return nullptr;
      }
    }
    outcome_ |= missed_favourite;
    return left[coder.code_choice(place_of<Coder>(left, symbol), weight_left_,
                                  [&](std::size_t at) { return weights_[left[at]->symbol]; })];
  }

  /// Counts the symbol where it was found, if it was. Returns its count for the longer contexts.
  PLEAT_INLINE std::uint16_t learn(const context_tree& tree, context* found, std::uint8_t symbol) {
    remember(symbol);
    if (found == nullptr) {
      return sighting / 2;
    }
    follower& one = tree.find(*found, symbol);
    found->latest = symbol;
    if (context* const shorter = tree.shorter(*found); shorter && one.count < well_known) {
      reinforce(tree.followers(*shorter), tree.find(*shorter, symbol), sighting / 2, count_limit);
    }
    reinforce(tree.followers(*found), one, sighting, count_limit);
    return static_cast<std::uint16_t>(sighting / 2 +
                                      sighting * weights_[symbol] / (weight_total_ + sighting));
  }

  PLEAT_INLINE static std::uint16_t inherit(std::span<const follower> all, const follower& one) {
    if (all.size() == 1) {
      return one.count;
    }
    unsigned total = 0;
    for (const follower& each : all) {
      total += each.count;
    }
    return static_cast<std::uint16_t>(sighting * 3 / 8 + sighting * one.count / total);
  }

 private:
  static constexpr unsigned sighting = 16;  ///< What one occurrence adds to a count.
  static constexpr unsigned count_limit = 120 * sighting;
  static constexpr unsigned well_known = 8 * sighting;
  static constexpr unsigned worth_of_shorter = 5 * sighting;
  static constexpr unsigned most_questions = 3;  ///< About single symbols.

  /// How a symbol went, in two bits.
  static constexpr unsigned missed_favourite = 1;
  static constexpr unsigned escaped = 2;

  /// Questions differ by which they are, by whether symbols are excluded, and by whether there is
  /// a choice of candidates.
  static constexpr unsigned question_kinds = 2 * (most_questions + 2);
  static constexpr unsigned order_levels = 8;

  static constexpr std::size_t table_count = 4;
  static constexpr std::size_t table_size = 2048;
  using opinion_mixer = mixer<table_count + 3>;

  struct question {
    unsigned kind;
    std::uint32_t own_share;
    std::uint32_t shorter_share;
    std::array<unsigned, table_count> situations;  ///< Each below `table_size`.
  };

  /// Two steps for each doubling, up to `end` - 1.
  PLEAT_INLINE static unsigned scale(unsigned value, unsigned end) {
    const unsigned length = bit_length(value);
    return std::min(value < 4 ? value : 2 * length - 2 + (value >> (length - 2) & 1), end - 1);
  }

  /// One of 16 steps of equal log-odds.
  PLEAT_INLINE static unsigned grade(std::uint32_t probability) {
    return static_cast<unsigned>(std::clamp(log_odds(probability) / 2 + 512, 0, 1023)) / 64;
  }

  template <class Coder>
  PLEAT_INLINE static std::size_t place_of(std::span<follower*> among, std::uint8_t symbol) {
    std::size_t place = 0;
    while (!Coder::decodes && place < among.size() && among[place]->symbol != symbol) {
      ++place;
    }
    return place;
  }

  /// A candidate weighs its count, more if it came last, and more for its share of the shorter
  /// context.
  PLEAT_INLINE void weigh(const offer& turn) {
    context* const shorter = turn.tree.shorter(turn.where);
    context& witness = shorter != nullptr ? *shorter : turn.where;
    shorter_left_ = 0;
    for (const follower& each : turn.tree.followers(witness)) {
      support_[each.symbol] = each.count;
      shorter_left_ += turn.is_excluded[each.symbol] ? 0 : each.count;
    }
    novel_level_ = scale(witness.size - turn.where.size, 8);
    shorter_latest_ = witness.latest;
    support_left_ = 0;
    for (const follower* each : turn.candidates) {
      support_left_ += support_[each->symbol];
    }
    const std::uint32_t worth = (worth_of_shorter << certainty_bits) / shorter_left_;
    weight_left_ = 0;
    for (const follower* each : turn.candidates) {
      const unsigned bonus = each->symbol == turn.where.latest ? each->count / 2 : 0;
      weights_[each->symbol] =
          each->count + bonus + (support_[each->symbol] * worth >> certainty_bits);
      weight_left_ += weights_[each->symbol];
    }
    weight_total_ = weight_left_;
  }

  PLEAT_INLINE void bring_favourite_forward(std::span<follower*> among) const {
    std::swap(among.front(), *std::ranges::max_element(among, {}, [&](const follower* each) {
                return weights_[each->symbol];
              }));
  }

  PLEAT_INLINE bool ask_symbol(auto& coder, const offer& turn, const follower& one, unsigned asked,
                               std::size_t rivals, bool answer) {
    const std::uint32_t own = share(weights_[one.symbol], weight_left_ + sighting / 2);
    const std::uint32_t shorter =
        share(support_[one.symbol], (asked > 0 ? support_left_ : shorter_left_) + sighting / 2);
    const unsigned count = scale(one.count / 4, 16);
    const unsigned recency =
        (one.symbol == turn.where.latest ? 2 : 0) + (one.symbol == shorter_latest_ ? 1 : 0);
    const unsigned strength = rivals == 1 ? count : grade(own);
    const unsigned crowd = scale(static_cast<unsigned>(rivals) / 2, 4);
    const unsigned classes = (one.symbol >= 'A' ? 4 : 0) + previous_ / 32 % 4;
    return ask(
        coder, turn, answer,
        {rivals == 1 ? most_questions : asked,
         own,
         shorter,
         {(strength * 16 + grade(shorter)) * 8 + novel_level_,
          ((strength * 4 + recency) * 4 + crowd) * 8 + scale(turn.where.order, 8),
          (outcomes_ % 256) * 8 + strength / 2, (scale(run_, 16) * 16 + count) * 8 + classes}});
  }

  PLEAT_INLINE bool ask_escape(auto& coder, const offer& turn, bool answer) {
    const auto rivals = static_cast<unsigned>(turn.candidates.size() - 1);
    const std::uint32_t own = share(rivals * sighting, weight_left_ + rivals * sighting);
    const std::uint32_t shorter = share(shorter_left_ - support_left_ + 2, shorter_left_ + 4);
    return ask(coder, turn, answer,
               {most_questions + 1,
                own,
                shorter,
                {(grade(own) * 16 + grade(shorter)) * 8 + novel_level_,
                 (scale(rivals, 16) * 16 + scale(weight_total_ / sighting, 16)) * 8 +
                     scale(turn.where.order, 8),
                 (outcomes_ % 256) * 8 + grade(shorter) / 2, previous_ * 8 + grade(own) / 2}});
  }

  PLEAT_INLINE bool ask(auto& coder, const offer& turn, bool answer, const question& what) {
    constexpr int bias = 256;
    const unsigned kind = 2 * what.kind + (turn.candidates.size() < turn.where.size ? 1 : 0);
    std::array<experience*, table_count> sources{};
    for (std::size_t at = 0; at < table_count; ++at) {
      sources[at] = &tables_[(kind * table_count + at) * table_size + what.situations[at]];
    }
    opinion_mixer::opinions opinions{bias, log_odds(what.own_share), log_odds(what.shorter_share)};
    for (std::size_t at = 0; at < sources.size(); ++at) {
      opinions[3 + at] = sources[at]->opinion();
    }
    opinion_mixer& judge = mixers_[kind * order_levels + scale(turn.where.order, order_levels)];
    const std::uint32_t probability = judge.mix(opinions);
    answer = coder.code_bit(answer, probability);
    judge.learn(opinions, probability, answer);
    for (experience* const source : sources) {
      source->learn(answer);
    }
    return answer;
  }

  PLEAT_INLINE void remember(std::uint8_t symbol) {
    run_ = outcome_ == 0 ? run_ + 1 : 0;
    outcomes_ = outcomes_ << 2 | std::exchange(outcome_, 0);
    previous_ = symbol;
  }

  std::vector<experience> tables_ =
      std::vector<experience>(question_kinds * table_count * table_size);
  std::array<opinion_mixer, question_kinds * order_levels> mixers_;

  // Of the text so far.
  unsigned previous_ = 0;       ///< The last symbol.
  std::uint32_t outcomes_ = 0;  ///< How the last symbols went.
  std::uint32_t run_ = 0;       ///< How many in a row were the first favourite.
  unsigned outcome_ = 0;

  // Of the current offer. What is left leaves out the candidates that have been asked about.
  std::array<std::uint32_t, byte_values> weights_{};
  std::array<std::uint16_t, byte_values> support_{};  ///< Counts in the shorter context.
  std::uint32_t weight_total_ = 0;
  std::uint32_t weight_left_ = 0;
  std::uint32_t support_left_ = 0;
  std::uint32_t shorter_left_ = 0;  ///< With the symbols that only the shorter context has.
  unsigned novel_level_ = 0;        ///< How many those are.
  std::uint8_t shorter_latest_ = 0;
};

}  // namespace pleat::detail
