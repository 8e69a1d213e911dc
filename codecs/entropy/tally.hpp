#pragma once

#include <algorithm>

#include "entropy/distribution.hpp"

namespace pleat::detail {

/// A distribution that counts tokens and catches up with the counts at growing intervals. On a
/// steady source that is more exact than moving after each token, and cheaper.
class tally {
 public:
  using counts = std::array<std::uint16_t, token_count>;

  /// What one token adds to its count. A prior may so give a token less than one sighting.
  static constexpr std::uint16_t unit = 8;

  constexpr tally() = default;
  constexpr explicit tally(const counts& prior) : odds_{proportional(prior)}, counts_{prior} {}

  [[nodiscard]] PLEAT_INLINE const distribution& odds() const { return odds_; }

  PLEAT_INLINE void count(unsigned token) {
    counts_[token] = static_cast<std::uint16_t>(counts_[token] + unit);
    if (--wait_ == 0) [[unlikely]] {
      catch_up();
    }
  }

 private:
  static constexpr unsigned first_wait = 2;
  static constexpr unsigned longest_wait = 128;
  /// Counts fade once they stand for this many tokens.
  static constexpr unsigned memory = 2048;

  [[gnu::noinline]] void catch_up() {
    odds_ = proportional(counts_);
    unsigned total = 0;
    for (const std::uint16_t count : counts_) {
      total += count;
    }
    wait_ = std::clamp(total / unit / 4, first_wait, longest_wait);
    if (total > memory * unit) {
      for (std::uint16_t& count : counts_) {
        count = static_cast<std::uint16_t>(count - count / 4);
      }
    }
  }

  distribution odds_{};
  counts counts_{};
  unsigned wait_ = first_wait;
};

}  // namespace pleat::detail
