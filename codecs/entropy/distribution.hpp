#pragma once

/// A probability distribution over sixteen tokens, which fills one 256-bit vector. Finding a token,
/// blending two distributions and learning from a token take a few instructions and no branch,
/// where a binary coder would take several unpredictable ones for the same information.

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

#include "cpu.hpp"

#ifdef PLEAT_AVX2
#include <immintrin.h>
#endif

namespace pleat::detail {

inline constexpr unsigned token_count = 16;
inline constexpr unsigned probability_bits = 15;
inline constexpr unsigned probability_one = 1U << probability_bits;

/// The share of [0, `probability_one`) that belongs to a token.
struct interval {
  std::uint16_t start;
  std::uint16_t size;
};

struct alignas(32) distribution {
  /// Where each token's interval starts: zero, then strictly rising.
  std::array<std::uint16_t, token_count> starts;

  [[nodiscard]] PLEAT_INLINE interval interval_of(unsigned token) const {
    // The last interval ends at one, which is the first start modulo one.
    const unsigned size = starts[(token + 1) % token_count] - starts[token];
    return {starts[token], static_cast<std::uint16_t>(size % probability_one)};
  }
};

/// With the end of its last interval written out, which makes every interval quicker to read.
struct closed_distribution {
  distribution odds{};
  std::uint16_t end = probability_one;

  [[nodiscard]] PLEAT_INLINE interval interval_of(std::size_t token) const {
    const auto* const at = reinterpret_cast<const std::uint8_t*>(this) + token * sizeof end;
    std::uint16_t start = 0;
    std::uint16_t next = 0;
    std::memcpy(&start, at, sizeof start);
    std::memcpy(&next, at + sizeof start, sizeof next);
    return {start, static_cast<std::uint16_t>(next - start)};
  }
};

/// In proportion to `weights`, which are not all zero and sum to less than 2^32.
template <class Weight>
[[nodiscard]] constexpr distribution proportional(const std::array<Weight, token_count>& weights) {
  std::uint64_t total = 0;
  for (const Weight weight : weights) {
    total += weight;
  }
  // NOLINTNEXTLINE(clang-analyzer-core.DivideZero): the weights are not all zero.
  const std::uint64_t scale = (std::uint64_t{probability_one - token_count} << 32) / total;
  distribution result{};
  std::uint64_t sum = 0;
  for (unsigned token = 0; token < token_count; ++token) {
    result.starts[token] = static_cast<std::uint16_t>((sum * scale >> 32) + token);
    sum += weights[token];
  }
  return result;
}

/// For each token, the distribution that is as sure of it as can be.
inline constexpr auto certainties = [] {
  std::array<distribution, token_count> all{};
  for (unsigned token = 0; token < token_count; ++token) {
    std::array<unsigned, token_count> weights{};
    weights[token] = 1;
    all[token] = proportional(weights);
  }
  return all;
}();

/// The token whose interval holds `point`.
PLEAT_INLINE unsigned find_token(portable_tag /*cpu*/, const distribution& odds, unsigned point) {
  std::uint16_t reached = 0;
  for (const std::uint16_t start : odds.starts) {
    reached = static_cast<std::uint16_t>(reached + (start <= point ? 1 : 0));
  }
  return reached - 1U;
}

PLEAT_INLINE void blend(portable_tag /*cpu*/, const distribution& a, const distribution& b,
                        distribution& mean) {
  for (unsigned lane = 0; lane < token_count; ++lane) {
    mean.starts[lane] = static_cast<std::uint16_t>((a.starts[lane] + b.starts[lane] + 1) / 2);
  }
}

/// Moves `odds` towards `other`, by `rate` / `probability_one` of the way.
PLEAT_INLINE void approach(portable_tag /*cpu*/, distribution& odds, const distribution& other,
                           std::int16_t rate) {
  const distribution goal = other;
  for (unsigned lane = 0; lane < token_count; ++lane) {
    const auto gap = static_cast<std::int16_t>(goal.starts[lane] - odds.starts[lane]);
    const int step = ((gap * rate >> (probability_bits - 1)) + 1) >> 1;
    odds.starts[lane] = static_cast<std::uint16_t>(odds.starts[lane] + step);
  }
}

#ifdef PLEAT_AVX2

PLEAT_AVX2 inline __m256i load_vector(const void* from) {
  return _mm256_load_si256(static_cast<const __m256i*>(from));
}

PLEAT_AVX2 inline void store_vector(void* to, __m256i value) {
  _mm256_store_si256(static_cast<__m256i*>(to), value);
}

PLEAT_AVX2 inline unsigned find_token(avx2_tag /*cpu*/, const distribution& odds, unsigned point) {
  const __m256i beyond =
      _mm256_cmpgt_epi16(load_vector(&odds), _mm256_set1_epi16(static_cast<std::int16_t>(point)));
  return _tzcnt_u32(static_cast<unsigned>(_mm256_movemask_epi8(beyond))) / 2 - 1;
}

PLEAT_AVX2 inline void blend(avx2_tag /*cpu*/, const distribution& a, const distribution& b,
                             distribution& mean) {
  store_vector(&mean, _mm256_avg_epu16(load_vector(&a), load_vector(&b)));
}

PLEAT_AVX2 inline void approach(avx2_tag /*cpu*/, distribution& odds, const distribution& other,
                                std::int16_t rate) {
  const __m256i now = load_vector(&odds);
  const __m256i gap = _mm256_sub_epi16(load_vector(&other), now);
  store_vector(&odds, _mm256_add_epi16(now, _mm256_mulhrs_epi16(gap, _mm256_set1_epi16(rate))));
}

#endif

/// Moves `odds` towards certainty of `token`.
PLEAT_INLINE void learn(auto cpu, distribution& odds, unsigned token, std::int16_t rate) {
  approach(cpu, odds, certainties[token], rate);
}

}  // namespace pleat::detail
