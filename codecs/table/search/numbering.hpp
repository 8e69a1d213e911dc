#pragma once

/// Gives distinct values numbers in the order of their first use.

#include <cstdint>
#include <vector>

namespace pleat::detail::table {

/// Numbers distinct items in order of first use, and keeps one of each.
template <class Item>
class numbering {
 public:
  std::uint32_t number_of(const Item& item, std::uint32_t hash) {
    if (2 * items_.size() >= slots_.size()) {
      grow();
    }
    slot& found = find(hash, [&](const slot& other) { return items_[other.end - 1] == item; });
    if (found.end == 0) {
      items_.push_back(item);
      found = {hash, static_cast<std::uint32_t>(items_.size())};
    }
    return found.end - 1;
  }

  [[nodiscard]] const std::vector<Item>& items() const { return items_; }

 private:
  struct slot {
    std::uint32_t hash;
    std::uint32_t end;  ///< One more than the item's number; zero if the slot is free.
  };

  slot& find(std::uint32_t hash, const auto& matches) {
    for (std::size_t at = hash;; ++at) {
      slot& here = slots_[at & (slots_.size() - 1)];
      if (here.end == 0 || (here.hash == hash && matches(here))) {
        return here;
      }
    }
  }

  void grow() {
    std::vector<slot> old(slots_.empty() ? 16 : 4 * slots_.size());
    old.swap(slots_);
    for (const slot& moved : old) {
      if (moved.end != 0) {
        find(moved.hash, [](const slot& /*other*/) { return false; }) = moved;
      }
    }
  }

  std::vector<Item> items_;
  std::vector<slot> slots_;
};

}  // namespace pleat::detail::table
