#pragma once

/// A small hash table that gives each distinct word of a field its place in a mapping's table.

#include <cstdint>
#include <map>
#include <vector>

#include "entropy/bits.hpp"

namespace pleat::detail {

/// Numbers distinct words in the order in which it first sees them.
class word_index {
 public:
  /// Is fast for up to `capacity` words.
  explicit word_index(std::size_t capacity)
      : bits_{bit_length(capacity) + 2}, slots_(std::size_t{1} << bits_) {}

  std::uint32_t place_of(std::uint64_t word) {
    constexpr std::uint64_t multiplier = 0x9E3779B97F4A7C15;
    constexpr std::size_t most_probes = 4;
    const std::size_t home = (word ^ word >> 32) * multiplier >> (64 - bits_);
    for (std::size_t probe = 0; probe < most_probes; ++probe) {
      std::uint32_t& slot = slots_[home ^ probe];
      if (slot == 0 || words_[slot - 1] == word) {
        return claim(slot, word);
      }
    }
    return claim(crowded_out_[word], word);
  }

  [[nodiscard]] const std::vector<std::uint64_t>& words() const { return words_; }

 private:
  std::uint32_t claim(std::uint32_t& slot, std::uint64_t word) {
    if (slot == 0) {
      words_.push_back(word);
      slot = static_cast<std::uint32_t>(words_.size());
    }
    return slot - 1;
  }

  unsigned bits_;
  std::vector<std::uint32_t> slots_;                    ///< A place plus one, or zero.
  std::map<std::uint64_t, std::uint32_t> crowded_out_;  ///< Bounds the cost of collisions.
  std::vector<std::uint64_t> words_;
};

}  // namespace pleat::detail
