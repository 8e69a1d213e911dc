#pragma once

// Goes through a sequence in groups of adjacent items that have the same key.

#include <algorithm>
#include <functional>
#include <span>
#include <utility>

namespace pleat::fs {

/// Calls `visit` with a span of each run of neighbours that have the same `key`.
template <typename Items, typename Key, typename Visit>
void for_each_group(Items& items, Key key, Visit visit) {
  for (auto first = items.begin(); first != items.end();) {
    const auto last = std::find_if(first, items.end(), [&](const auto& each) {
      return std::invoke(key, each) != std::invoke(key, *first);
    });
    visit(std::span{std::exchange(first, last), last});
  }
}

}  // namespace pleat::fs
