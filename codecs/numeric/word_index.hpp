#pragma once

#include <cstdint>
#include <vector>

#include "entropy/bits.hpp"

namespace pleat::detail {

/// Numbers distinct words in the order in which it first sees them.
class word_index {
 public:
  /// Holds at most `capacity` words.
  explicit word_index(std::size_t capacity)
      : bits_{bit_length(capacity) + 1}, slots_(std::size_t{1} << bits_) {}

  std::uint32_t place_of(std::uint64_t word) {
    constexpr std::uint64_t multiplier = 0x9E3779B97F4A7C15;
    std::size_t slot = (word ^ word >> 32) * multiplier >> (64 - bits_);
    while (slots_[slot] != 0 && words_[slots_[slot] - 1] != word) {
      slot = low_bits(slot + 1, bits_);
    }
    if (slots_[slot] == 0) {
      words_.push_back(word);
      slots_[slot] = static_cast<std::uint32_t>(words_.size());
    }
    return slots_[slot] - 1;
  }

  [[nodiscard]] const std::vector<std::uint64_t>& words() const { return words_; }

 private:
  unsigned bits_;
  std::vector<std::uint32_t> slots_;  ///< A place plus one, or zero.
  std::vector<std::uint64_t> words_;
};

}  // namespace pleat::detail
