#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace pleat::detail {

/// The dictionary of an LZ78 or LZW encoder: a trie, kept as a hash table from a phrase and a
/// symbol to the phrase that they make. Phrases are numbered below 2^24, and none added is 0.
class phrase_table {
 public:
  /// The longer phrase if it is known. Otherwise 0, and it is added as `number` unless that is 0.
  std::uint32_t extend(std::uint32_t phrase, std::uint8_t symbol, std::uint32_t number) {
    const std::uint32_t key = phrase << 8 | symbol;
    slot& found = slot_for(key);
    if (found.number != 0 || number == 0) {
      return found.number;
    }
    found = {key, number};
    if (++size_ * 2 > slots_.size()) {
      grow();
    }
    return 0;
  }

  void clear() { *this = {}; }

 private:
  struct slot {
    std::uint32_t key = 0;
    std::uint32_t number = 0;
  };

  slot& slot_for(std::uint32_t key) {
    constexpr std::uint64_t golden = 0x9E3779B97F4A7C15;
    std::size_t at = key * golden >> (64 - slot_bits_);
    while (slots_[at].number != 0 && slots_[at].key != key) {
      at = (at + 1) & (slots_.size() - 1);
    }
    return slots_[at];
  }

  void grow() {
    std::vector<slot> old(std::size_t{1} << ++slot_bits_);
    old.swap(slots_);
    for (const slot& each : old) {
      if (each.number != 0) {
        slot_for(each.key) = each;
      }
    }
  }

  unsigned slot_bits_ = 8;
  std::vector<slot> slots_ = std::vector<slot>(std::size_t{1} << slot_bits_);
  std::size_t size_ = 0;
};

}  // namespace pleat::detail
