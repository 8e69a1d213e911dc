// Every string is hashed, in vectors, and only those with the smallest hashes are kept. Copies of a
// string are kept or dropped together, so the distinct ones kept are a fair share of them all.

#include "lz/novelty.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include "entropy/bits.hpp"
#include "wire.hpp"

namespace pleat::detail {
namespace {

constexpr std::size_t string_size = 12;
constexpr std::size_t strings_per_batch = 128;

/// About 2^`kept_bits` strings of random data are kept, which gives its count to within 1%.
constexpr unsigned kept_bits = 14;

PLEAT_INLINE std::uint32_t hash_string(const std::uint8_t* start) {
  const std::uint32_t sum = load_le<std::uint32_t>(start) * 0x9E3779B1U +
                            load_le<std::uint32_t>(start + 4) * 0x85EBCA77U +
                            load_le<std::uint32_t>(start + 8) + 0x27D4EB2FU;
  return (sum ^ sum >> 15) * 0xC2B2AE3DU;
}

}  // namespace

std::size_t novelty(byte_view data, isa cpu) {
  constexpr unsigned least_thinning = 4;
  constexpr unsigned slot_bits = kept_bits + 6;
  const unsigned thinning = std::max(least_thinning, bit_length(data.size() >> kept_bits));
  const std::uint32_t limit = UINT32_MAX >> thinning;
  std::vector<bool> seen(std::size_t{1} << slot_bits);
  std::size_t distinct = 0;
  run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL {
    constexpr std::size_t word = sizeof(std::uint32_t);
    std::array<std::uint32_t, strings_per_batch / word> hashes{};
    for (std::size_t at = 0; at + strings_per_batch + string_size <= data.size();
         at += strings_per_batch) {
      for (std::size_t phase = 0; phase < word; ++phase) {
        std::uint32_t least = UINT32_MAX;
#pragma GCC unroll 1  // Unrolled, it would no longer be vectorised.
        for (std::size_t index = 0; index < hashes.size(); ++index) {
          hashes[index] = hash_string(data.data() + at + phase + index * word);
          least = std::min(least, hashes[index]);
        }
        if (least > limit) [[likely]] {
          continue;
        }
        std::uint32_t kept = 0;
        for (std::size_t index = 0; index < hashes.size(); ++index) {
          kept |= (hashes[index] <= limit ? 1U : 0U) << index;
        }
        for (; kept != 0; kept &= kept - 1) {
          auto slot = seen[hashes[std::countr_zero(kept)] * 0x9E3779B1U >> (32 - slot_bits)];
          distinct += slot ? 0 : 1;
          slot = true;
        }
      }
    }
  });
  return (distinct << thinning) + 1;
}

}  // namespace pleat::detail
