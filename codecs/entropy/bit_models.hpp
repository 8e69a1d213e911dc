#pragma once

/// Models that give the probability of the next bit, for `code_bits`.

#include <vector>

#include "entropy/bits.hpp"
#include "entropy/range_coder.hpp"

namespace pleat::detail {

/// Learns a probability in each of many contexts, twice over: as the share of ones so far, which is
/// best on a steady source, and as an average of the last few bits, which follows a changing one.
/// It answers with the kind that has lately been the better.
class bit_learner {
 public:
  explicit bit_learner(std::size_t contexts) : cells_(contexts) {}

  [[nodiscard]] PLEAT_INLINE std::uint32_t probability_of_one(std::size_t context) const {
    const cell& known = cells_[context];
    return std::max<std::uint32_t>(1, lead_of_recent_ > 0 ? known.recent : known.overall >> 16);
  }

  PLEAT_INLINE void update(std::size_t context, bool bit) {
    cell& known = cells_[context];
    const std::int64_t target = bit ? certainty - 1 : 0;
    const std::int64_t overall_miss = target - (known.overall >> 16);
    const std::int64_t recent_miss = target - known.recent;
    lead_of_recent_ += overall_miss * overall_miss - recent_miss * recent_miss -
                       (lead_of_recent_ >> score_memory_bits);

    // Steps of 1/2, 1/3, 1/4... give the Krichevsky-Trofimov estimate.
    const std::uint32_t step = (bit ? ~known.overall : known.overall) / known.divisor;
    known.overall = bit ? known.overall + step : known.overall - step;
    known.recent = static_cast<std::uint16_t>(known.divisor < recent_memory
                                                  ? known.overall >> 16
                                                  : known.recent + recent_miss / recent_memory);
    known.divisor = static_cast<std::uint16_t>(known.divisor + (known.divisor < UINT16_MAX));
  }

 private:
  static constexpr int recent_memory = 32;
  static constexpr unsigned score_memory_bits = 13;

  struct cell {
    std::uint32_t overall = 1U << 31;
    std::uint16_t recent = 1U << 15;
    std::uint16_t divisor = 2;
  };

  std::vector<cell> cells_;
  std::int64_t lead_of_recent_ = 0;
};

/// Bytes that do not depend on one another: a bit's context is the bits before it in its byte.
class byte_model {
 public:
  [[nodiscard]] PLEAT_INLINE std::uint32_t probability_of_one() const {
    return learner_.probability_of_one(prefix_);
  }

  PLEAT_INLINE void update(bool bit) {
    learner_.update(prefix_, bit);
    prefix_ = prefix_ >= prefixes / 2 ? 1 : 2 * prefix_ + (bit ? 1 : 0);
  }

 private:
  static constexpr std::size_t prefixes = 256;

  bit_learner learner_{prefixes};
  std::size_t prefix_ = 1;  ///< After a leading one.
};

struct markov_shape {
  static constexpr unsigned max_order = 32;
  static constexpr unsigned place_bits = 3;

  unsigned order;
  bool knows_place;  ///< Whether the context also has the bit's place in its byte.

  [[nodiscard]] unsigned context_bits() const { return order + (knows_place ? place_bits : 0); }
};

/// A bit's context is the `order` bits before it. Contexts are hashed where there are more of them
/// than `size` bytes could use, or than fit in 32 MiB.
class markov_model {
 public:
  markov_model(markov_shape shape, std::size_t size)
      : shape_{shape},
        table_bits_{std::min({shape.context_bits(), bit_length(size) + 6, max_table_bits})},
        learner_{std::size_t{1} << table_bits_} {}

  [[nodiscard]] PLEAT_INLINE std::uint32_t probability_of_one() const {
    return learner_.probability_of_one(context_);
  }

  PLEAT_INLINE void update(bool bit) {
    constexpr std::uint64_t golden = 0x9E3779B97F4A7C15;
    learner_.update(context_, bit);
    history_ = low_bits(history_ << 1 | (bit ? 1 : 0), shape_.order);
    place_ = shape_.knows_place ? (place_ + 1) % 8 : 0;
    context_ = place_ << shape_.order | history_;
    if (table_bits_ < shape_.context_bits()) {
      context_ = context_ * golden >> (64 - table_bits_);
    }
  }

 private:
  static constexpr unsigned max_table_bits = 22;

  markov_shape shape_;
  unsigned table_bits_;
  bit_learner learner_;
  std::uint64_t history_ = 0;
  std::uint64_t place_ = 0;
  std::uint64_t context_ = 0;
};

/// Learns nothing: the first bit is even odds, and each other is the same as the last with a given
/// probability.
class fixed_markov_model {
 public:
  explicit fixed_markov_model(unsigned percent_same) : same_{percent_same * certainty / 100} {}

  [[nodiscard]] std::uint32_t probability_of_one() const { return one_; }
  void update(bool bit) { one_ = bit ? same_ : certainty - same_; }

 private:
  std::uint32_t same_;
  std::uint32_t one_ = certainty / 2;
};

}  // namespace pleat::detail
