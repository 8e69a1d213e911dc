#pragma once

/// Prediction by partial matching. A symbol is offered to the longest context that has occurred
/// before. If it has never followed that one, an escape is coded, the symbols that have are
/// excluded, and the next shorter context has its turn. Past the shortest, all are equally likely.
///
/// An estimator supplies the odds within a context and keeps the counts.

#include "entropy/range_coder.hpp"
#include "text/context_tree.hpp"

namespace pleat::detail {

/// One context's turn.
struct offer {
  const context_tree& tree;
  context& where;
  std::span<follower*> candidates;  ///< Its followers that are not excluded; at least one.
  const std::array<bool, byte_values>& is_excluded;
};

/// Adds to a count. Past `limit` all are halved, so that the recent past weighs more.
PLEAT_INLINE void reinforce(std::span<follower> all, follower& one, unsigned step, unsigned limit) {
  one.count = static_cast<std::uint16_t>(one.count + step);
  if (one.count > limit) {
    for (follower& each : all) {
      each.count = static_cast<std::uint16_t>(each.count - each.count / 2);
    }
  }
}

/// Method C, as in the textbooks: every context counts every symbol, and the escape counts once for
/// each candidate.
struct method_c {
  /// The symbol's follower, or null for an escape. A decoder ignores `symbol`.
  static follower* code(auto& coder, const offer& turn, std::uint8_t symbol) {
    const std::size_t escape = turn.candidates.size();
    std::size_t choice = escape;
    auto total = static_cast<std::uint32_t>(escape);
    for (std::size_t at = 0; at < escape; ++at) {
      total += turn.candidates[at]->count;
      choice = turn.candidates[at]->symbol == symbol ? at : choice;
    }
    choice = coder.code_choice(choice, total, [&](std::size_t at) {
      return static_cast<std::uint32_t>(at < escape ? turn.candidates[at]->count : escape);
    });
    return choice < escape ? turn.candidates[choice] : nullptr;
  }

  /// Counts the symbol where it was found, if it was. Returns its count for the longer contexts.
  static std::uint16_t learn(const context_tree& tree, context* found, std::uint8_t symbol) {
    constexpr unsigned count_limit = 1 << 14;
    for (; found != nullptr; found = tree.shorter(*found)) {
      reinforce(tree.followers(*found), tree.find(*found, symbol), 1, count_limit);
    }
    return 1;
  }

  static std::uint16_t inherit(std::span<const follower> /*all*/, const follower& /*one*/) {
    return 1;
  }
};

template <class Estimator>
class ppm_model {
 public:
  ppm_model(context_tree& tree, Estimator& estimator) : tree_{tree}, estimator_{estimator} {}

  /// Codes the next symbol of the tree's text. A decoder fills it in.
  template <class Coder, class Byte>
  PLEAT_INLINE void code(Coder& coder, Byte& symbol) {
    std::uint8_t coded = symbol;
    context* escaped = nullptr;
    context* at = &tree_.longest();
    for (; at != nullptr; escaped = at, at = tree_.shorter(*at)) {
      // All that is excluded is also here, so a context with no more has nothing to offer.
      if (at->size == (escaped != nullptr ? escaped->size : 0)) {
        continue;
      }
      const offer turn{tree_, *at, gather_candidates(*at), is_excluded_};
      if (const follower* const found = estimator_.code(coder, turn, coded)) {
        coded = found->symbol;
        break;
      }
      for (const follower* each : turn.candidates) {
        is_excluded_[each->symbol] = true;
      }
    }
    if (at == nullptr) {
      coded = code_novel(coder, coded, byte_values - escaped->size);
    }
    if constexpr (Coder::decodes) {
      symbol = coded;
    }
    const std::uint16_t first_count = estimator_.learn(tree_, at, coded);
    if (escaped != nullptr) {
      is_excluded_.fill(false);
      for (context* each = &tree_.longest(); each != at; each = tree_.shorter(*each)) {
        tree_.add(*each, first_count);
      }
    }
    tree_.advance(at, [](auto all, const follower& one) { return Estimator::inherit(all, one); });
  }

 private:
  PLEAT_INLINE std::span<follower*> gather_candidates(context& from) {
    std::size_t count = 0;
    for (follower& each : tree_.followers(from)) {
      candidates_[count] = &each;
      count += is_excluded_[each.symbol] ? 0 : 1;
    }
    return {candidates_.data(), count};
  }

  std::uint8_t code_novel(auto& coder, std::uint8_t symbol, std::uint32_t unseen) {
    require(unseen > 0, "it escapes from every symbol");
    const auto weight_of = [&](std::size_t each) { return is_excluded_[each] ? 0U : 1U; };
    return static_cast<std::uint8_t>(coder.code_choice(symbol, unseen, weight_of));
  }

  context_tree& tree_;
  Estimator& estimator_;
  std::array<bool, byte_values> is_excluded_{};
  std::array<follower*, byte_values> candidates_{};
};

}  // namespace pleat::detail
