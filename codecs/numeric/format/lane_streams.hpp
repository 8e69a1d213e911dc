#pragma once

/// Two streams from which a decoder takes something for every stripe at once: rANS with a state
/// for each stripe, and plain bits.

#include "numeric/format/lanes.hpp"
#include "numeric/format/scales.hpp"
#include "wire.hpp"

namespace pleat::detail {

/// Bytes of which a vector's worth can be read from any place. Past the end they are zeros.
class padded_bytes {
 public:
  explicit padded_bytes(byte_view data)
      : data_{data}, tail_start_{data.size() - std::min(data.size(), sizeof(word_lanes))} {
    std::ranges::copy(data.subspan(tail_start_), tail_.begin());
  }

  [[nodiscard]] std::size_t size() const { return data_.size(); }

  [[nodiscard]] PLEAT_INLINE const std::uint8_t* from(std::size_t at) const {
    if (at < tail_start_) [[likely]] {
      return data_.data() + at;
    }
    return &tail_[std::min(at - tail_start_, sizeof(word_lanes))];
  }

 private:
  byte_view data_;
  std::size_t tail_start_;
  std::array<std::uint8_t, 2 * sizeof(word_lanes)> tail_{};
};

/// A state stays in [2^16, 2^32), and starts and ends at the bottom of that range.
inline constexpr unsigned lane_word_bits = 16;
inline constexpr std::uint32_t lane_floor = 1U << lane_word_bits;

/// Appends a section: the states, then 16-bit words in the order that a decoder wants them. rANS
/// is last in, first out, so this takes all the steps at once, and overwrites them.
inline void put_lane_tokens(std::span<interval> shares, bytes& out) {
  auto* const end = reinterpret_cast<std::uint8_t*>(shares.data() + shares.size());
  std::uint8_t* words = end;
  std::array<std::uint32_t, stripe_count> states;
  states.fill(lane_floor);
  for (std::size_t top = shares.size(); top > 0; top -= stripe_count) {
#pragma GCC unroll 8
    for (std::size_t lane = stripe_count; lane-- > 0;) {
      const auto [start, size] = shares[top - stripe_count + lane];
      std::uint32_t state = states[lane];
      const unsigned spills = state >> (32 - token_odds::precision) >= size ? 1 : 0;
      store_le(words - sizeof(std::uint16_t), static_cast<std::uint16_t>(state));
      words -= spills * sizeof(std::uint16_t);
      state >>= spills * lane_word_bits;
      states[lane] = (state / size << token_odds::precision) + state % size + start;
    }
  }
  put_varint(out, sizeof states + static_cast<std::size_t>(end - words));
  for (const std::uint32_t state : states) {
    put_fixed(out, state);
  }
  put_bytes(out, {words, end});
}

/// Gives the next word to each state that is below the floor. Returns how many took one.
PLEAT_INLINE unsigned refill(portable_tag /*cpu*/, word_lanes& states, const std::uint8_t* words) {
  unsigned taken = 0;
  for (std::size_t lane = 0; lane < stripe_count; ++lane) {
    const std::uint32_t state = states[lane];
    const std::uint32_t more = state << lane_word_bits | load_le<std::uint16_t>(words + 2 * taken);
    states[lane] = state < lane_floor ? more : state;
    taken += state < lane_floor ? 1 : 0;
  }
  return taken;
}

/// Cuts fields of these `widths`, each under 32, from `first_bit` (under 8) of `from` on. Returns
/// the bit at which they end.
PLEAT_INLINE unsigned cut_fields(portable_tag /*cpu*/, const std::uint8_t* from, unsigned first_bit,
                                 const word_lanes& widths, word_lanes& fields) {
  for (std::size_t lane = 0; lane < stripe_count; ++lane) {
    const unsigned byte =
        std::min<unsigned>(first_bit / 8, sizeof(word_lanes) - sizeof(std::uint64_t));
    const std::uint64_t window = load_le<std::uint64_t>(from + byte) >> (first_bit - 8 * byte);
    fields[lane] = static_cast<std::uint32_t>(low_bits(window, widths[lane]));
    first_bit += widths[lane];
  }
  return first_bit;
}

#ifdef PLEAT_AVX2

/// For each set of lanes that take a word, which word each takes.
inline constexpr auto words_taken = [] {
  std::array<std::array<std::uint8_t, stripe_count>, 1U << stripe_count> all{};
  for (unsigned takers = 0; takers < all.size(); ++takers) {
    for (unsigned lane = 0; lane < stripe_count; ++lane) {
      all[takers][lane] = static_cast<std::uint8_t>(std::popcount(low_bits(takers, lane)));
    }
  }
  return all;
}();

PLEAT_AVX2 inline unsigned refill(avx2_tag cpu, word_lanes& states, const std::uint8_t* words) {
  const auto is_low = reinterpret_cast<word_lanes>(states >> lane_word_bits == 0);
  const unsigned takers = top_bits(cpu, is_low);
  const auto next = reinterpret_cast<word_lanes>(_mm256_permutevar8x32_epi32(
      _mm256_cvtepu16_epi32(_mm_loadu_si128(reinterpret_cast<const __m128i*>(words))),
      _mm256_cvtepu8_epi32(_mm_loadu_si64(words_taken[takers].data()))));
  states = states << (is_low & lane_word_bits) | (next & is_low);
  return static_cast<unsigned>(_mm_popcnt_u32(takers));
}

PLEAT_AVX2 inline unsigned cut_fields(avx2_tag /*cpu*/, const std::uint8_t* from,
                                      unsigned first_bit, const word_lanes& widths,
                                      word_lanes& fields) {
  auto sums = reinterpret_cast<__m256i>(widths);
  sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 4));
  sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 8));
  const __m256i totals = _mm256_shuffle_epi32(sums, 0xFF);
  sums = _mm256_add_epi32(sums, _mm256_permute2x128_si256(totals, totals, 0x08));
  const word_lanes starts = reinterpret_cast<word_lanes>(sums) - widths + first_bit;
  const __m256i all = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from));
  const auto word = reinterpret_cast<__m256i>(starts >> 5);
  const auto low = reinterpret_cast<word_lanes>(_mm256_permutevar8x32_epi32(all, word));
  const auto high = reinterpret_cast<word_lanes>(
      _mm256_permutevar8x32_epi32(all, _mm256_add_epi32(word, _mm256_set1_epi32(1))));
  fields = (low >> (starts & 31) | high << 1 << (~starts & 31)) & ~(~word_lanes{} << widths);
  return first_bit + static_cast<unsigned>(_mm256_extract_epi32(sums, stripe_count - 1));
}

#endif

/// Reads what `put_lane_tokens` wrote.
class alignas(sizeof(word_lanes)) lane_token_reader {
 public:
  PLEAT_INLINE explicit lane_token_reader(const padded_bytes& stream) : stream_{stream} {
    for (std::size_t lane = 0; lane < stripe_count; ++lane) {
      states_[lane] = load_le<std::uint32_t>(stream.from(lane * sizeof(std::uint32_t)));
    }
  }

  /// Each lies in the share of its stripe's next token.
  [[nodiscard]] PLEAT_INLINE word_lanes points() const {
    return states_ & ((1U << token_odds::precision) - 1);
  }

  PLEAT_INLINE void advance(auto cpu, word_lanes starts, word_lanes sizes) {
    word_lanes states = sizes * (states_ >> token_odds::precision) + (points() - starts);
    at_ += sizeof(std::uint16_t) * refill(cpu, states, stream_.from(at_));
    states_ = states;
  }

  PLEAT_INLINE void expect_end(auto cpu) const {
    const word_lanes is_off = as_unsigned(states_ != lane_floor);
    require(top_bits(cpu, is_off) == 0 && at_ == stream_.size(),
            "the coded tokens do not end where they should");
  }

 private:
  word_lanes states_{};
  const padded_bytes& stream_;
  std::size_t at_ = sizeof(word_lanes);
};

/// Reads what a `bit_writer` wrote.
class lane_bit_reader {
 public:
  explicit lane_bit_reader(const padded_bytes& stream) : stream_{stream} {}

  [[nodiscard]] PLEAT_INLINE word_lanes get(auto cpu, word_lanes widths) {
    word_lanes fields;
    const std::size_t byte = position_ / 8;
    position_ = 8 * byte + cut_fields(cpu, stream_.from(byte), position_ % 8, widths, fields);
    return fields;
  }

  PLEAT_INLINE void expect_end() const {
    require((position_ + 7) / 8 == stream_.size(), "the plain bits have the wrong size");
  }

 private:
  const padded_bytes& stream_;
  std::size_t position_ = 0;
};

}  // namespace pleat::detail
