#pragma once

/// The memory of PPM: for each context up to some order, the symbols that have followed it.
///
/// Most contexts occur once. Such a one takes no room: the link that would lead to it holds its
/// place in the text, and it is built from there if it occurs again.

#include <array>
#include <utility>

#include "entropy/bits.hpp"
#include "entropy/histogram.hpp"
#include "scratch.hpp"

namespace pleat::detail {

struct follower {
  std::uint32_t link;  ///< To the context that the symbol leads to.
  std::uint16_t count;
  std::uint8_t symbol;
};

/// Whatever has followed a context has also followed all the shorter ones that it ends with.
struct context {
  std::uint32_t shorter;
  std::uint16_t size;  ///< The number of followers.
  std::uint8_t order;
  std::uint8_t latest;  ///< The symbol that followed it last.
  follower only;        ///< If there are several, its link says where they are.
};

// The tree starts again when its memory is full, so these sizes are part of the format.
static_assert(sizeof(follower) == 8 && sizeof(context) == 16);

class context_tree {
 public:
  static constexpr unsigned max_order = 32;

  /// `text` need only be filled in as far as the tree has advanced.
  context_tree(byte_view text, unsigned order, std::size_t memory_bytes)
      : text_{text},
        order_{order},
        reserve_{(order + 1) * (sizeof(context) + byte_values * sizeof(follower))},
        // A symbol adds at most one context, and one follower, at each order. Lists that double
        // take up to four times the room of their followers.
        memory_{std::min(memory_bytes, reserve_ + (text.size() + 1) * (order + 1) *
                                                      (sizeof(context) + 4 * sizeof(follower)))},
        contexts_{memory_ / sizeof(context)},
        lists_{memory_ / sizeof(follower)} {
    forget();
  }

  /// The longest context of the next symbol that has occurred before.
  [[nodiscard]] PLEAT_INLINE context& longest() const { return contexts_[longest_]; }

  [[nodiscard]] PLEAT_INLINE context* shorter(const context& from) const {
    return from.order > 0 ? &contexts_[from.shorter] : nullptr;
  }

  [[nodiscard]] PLEAT_INLINE std::span<follower> followers(context& of) const {
    return {of.size > 1 ? &lists_[of.only.link] : &of.only, of.size};
  }

  PLEAT_INLINE void prefetch(const follower& likely) const {
    __builtin_prefetch(&contexts_[likely.link < in_text ? likely.link : root]);
  }

  /// `symbol` has followed the context.
  [[nodiscard]] PLEAT_INLINE follower& find(context& in, std::uint8_t symbol) const {
    follower* each = followers(in).data();
    while (each->symbol != symbol) {
      ++each;
    }
    return *each;
  }

  /// The current symbol has not followed the context before.
  void add(context& to, std::uint16_t count) {
    if (std::has_single_bit(to.size)) {
      const std::uint32_t list = allocate(2U * to.size);
      std::ranges::copy(followers(to), &lists_[list]);
      if (to.size > 1) {
        lists_[to.only.link].link = std::exchange(free_list(to.size), to.only.link);
      }
      to.only.link = list;
    }
    ++to.size;
    to.latest = text_[at_];
    followers(to).back() = {in_text | (at_ + 1), count, to.latest};
  }

  /// Moves past the current symbol, once it is in all its contexts. `found` is the longest that had
  /// it already, if any did. `inherit(followers, one)` gives the count of a new context's follower
  /// from those of the shorter context. When the memory is full, the tree starts again.
  PLEAT_INLINE void advance(context* found, const auto& inherit) {
    longest_ = found != nullptr ? extend(*found, inherit) : root;
    __builtin_prefetch(&contexts_[longest().shorter]);
    ++at_;
    if (context_count_ * sizeof(context) + list_end_ * sizeof(follower) + reserve_ > memory_) {
      forget();
    }
  }

 private:
  static constexpr std::uint32_t root = 0;
  static constexpr std::uint32_t in_text = 1U << 31;
  static constexpr std::uint32_t no_list = UINT32_MAX;

  void forget() {
    contexts_[root] = {};
    longest_ = root;
    context_count_ = 1;
    list_end_ = 0;
    free_lists_.fill(no_list);
  }

  std::uint32_t& free_list(unsigned capacity) { return free_lists_[bit_length(capacity)]; }

  std::uint32_t allocate(unsigned capacity) {
    std::uint32_t& first = free_list(capacity);
    return first != no_list ? std::exchange(first, lists_[first].link)
                            : std::exchange(list_end_, list_end_ + capacity);
  }

  /// The context that the current symbol leads to. Builds it, and the shorter ones, if need be.
  std::uint32_t extend(context& from, const auto& inherit) {
    follower& way = find(from, text_[at_]);
    if (way.link < in_text) {
      return way.link;
    }
    const std::uint32_t below = from.order > 0 ? extend(contexts_[from.shorter], inherit) : root;
    if (from.order == order_) {
      return way.link = below;
    }
    const std::uint8_t symbol = text_[way.link - in_text];
    const std::uint16_t count =
        inherit(followers(contexts_[below]), find(contexts_[below], symbol));
    contexts_[context_count_] = {below, 1, static_cast<std::uint8_t>(from.order + 1), symbol,
                                 follower{way.link + 1, count, symbol}};
    return way.link = context_count_++;
  }

  byte_view text_;
  unsigned order_;
  std::size_t reserve_;  ///< The most that one symbol can take.
  std::size_t memory_;   ///< For both arrays together. Pages that are not reached cost nothing.
  scratch<context> contexts_;
  scratch<follower> lists_;
  std::array<std::uint32_t, bit_length(byte_values) + 1> free_lists_{};
  std::uint32_t context_count_ = 0;
  std::uint32_t list_end_ = 0;
  std::uint32_t longest_ = root;
  std::uint32_t at_ = 0;
};

}  // namespace pleat::detail
