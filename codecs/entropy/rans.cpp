#include "entropy/rans.hpp"

#include "entropy/bits.hpp"

namespace pleat::detail {
namespace {

__extension__ using wide_product = unsigned __int128;

/// For each size, 2^(63 + b) / size rounded up, where b is the bit length of size - 1. Multiplying
/// by it divides any state exactly (Granlund and Montgomery), in a third of the time of a division.
constexpr auto reciprocals = [] {
  std::array<std::uint64_t, probability_one> all{};
  std::uint64_t* const first = all.data();
  for (unsigned size = 1, bits = 0; size < probability_one; bits += size++ >> bits) {
    first[size] = static_cast<std::uint64_t>(((wide_product{1} << (63 + bits)) + size - 1) / size);
  }
  return all;
}();

PLEAT_INLINE void encode_interval(interval next, std::uint64_t& state, std::uint8_t*& words) {
  const std::uint64_t size = next.size;
  const bool spills = state >= size << (63 - probability_bits);
  store_le(words - sizeof(std::uint32_t), static_cast<std::uint32_t>(state));
  words -= spills ? sizeof(std::uint32_t) : 0;
  state >>= spills ? 32 : 0;
  const auto high = static_cast<std::uint64_t>(wide_product{2 * state} * reciprocals[size] >> 64);
  const std::uint64_t quotient = high >> (bit_length(2 * size - 1) - 1);
  state += quotient * (probability_one - size) + next.start;
}

}  // namespace

void rans_encoder::finish(bytes& out) {
  // A token adds at most one word, so the words can overwrite the intervals already coded.
  static_assert(sizeof(interval) == sizeof(std::uint32_t));
  const interval* const intervals = intervals_.data();
  auto* const end = reinterpret_cast<std::uint8_t*>(intervals_.data() + count_);
  std::array<std::uint8_t, 2 * sizeof rans_floor> states{};
  const std::uint8_t* const words_start = run_on(best_isa(), [&](auto /*tag*/) PLEAT_KERNEL {
    std::uint8_t* words = end;
    std::uint64_t even = rans_floor;
    std::uint64_t odd = rans_floor;
    std::size_t left = count_;
    if (left % 2 != 0) {
      encode_interval(intervals[--left], even, words);
    }
    for (; left > 0; left -= 2) {
      encode_interval(intervals[left - 1], odd, words);
      encode_interval(intervals[left - 2], even, words);
    }
    store_le(states.data(), even);
    store_le(states.data() + sizeof even, odd);
    return words;
  });
  put_varint(out, states.size() + static_cast<std::size_t>(end - words_start));
  put_bytes(out, states);
  put_bytes(out, {words_start, end});
}

}  // namespace pleat::detail
