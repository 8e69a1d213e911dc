#pragma once

// A map that holds what does not fit in memory in a temporary file.

#include <algorithm>
#include <list>
#include <map>
#include <vector>

#include "scratch_table.hpp"

namespace pleat::fs {

/// An ordered map from ids to plain structs. Neighbouring ids are loaded and stored together, so
/// going through them roughly in order costs little. Not thread-safe.
template <typename Id, typename Value>
requires std::is_trivially_copyable_v<Value>
class spilling_map {
 public:
  explicit spilling_map(std::uint64_t memory_bytes)
      : most_chunks_{std::max<std::size_t>(memory_bytes / (ids_in_chunk * sizeof(item)), 1)} {}

  /// A default value if there is none.
  [[nodiscard]] Value get(Id id) {
    const std::vector<item>& items = load(chunk_of(id)).items;
    const auto at = std::ranges::lower_bound(items, id, {}, &item::id);
    return at != items.end() && at->id == id ? at->value : Value{};
  }

  void set(Id id, const Value& value) {
    chunk& target = load(chunk_of(id));
    const auto at = std::ranges::lower_bound(target.items, id, {}, &item::id);
    if (at != target.items.end() && at->id == id) {
      at->value = value;
    } else {
      target.items.insert(at, {id, value});
    }
    target.is_dirty = true;
  }

  /// Calls `visit(id, value)` in order. It may use the map, but may not see its own changes.
  template <typename Visit>
  void visit_all(Visit visit) {
    for (auto number = first_chunk_from(0); number; number = first_chunk_from(*number + 1)) {
      for (const item& each : std::vector{load(*number).items}) {
        visit(each.id, each.value);
      }
    }
  }

 private:
  static constexpr std::uint64_t ids_in_chunk = 32;

  struct item {
    Id id;
    Value value;
  };
  struct chunk {
    std::uint64_t number;
    std::vector<item> items;
    bool is_dirty = false;
  };

  static std::uint64_t chunk_of(Id id) { return static_cast<std::uint64_t>(id) / ids_in_chunk; }

  std::optional<std::uint64_t> first_chunk_from(std::uint64_t number) const {
    const auto spilled = spilled_.first_key_from(number);
    const auto loaded = loaded_.lower_bound(number);
    return loaded == loaded_.end() ? spilled
                                   : std::min(loaded->first, spilled.value_or(UINT64_MAX));
  }

  chunk& load(std::uint64_t number) {
    if (!by_use_.empty() && by_use_.front().number == number) {
      return by_use_.front();
    }
    if (const auto found = loaded_.find(number); found != loaded_.end()) {
      by_use_.splice(by_use_.begin(), by_use_, found->second);
      return by_use_.front();
    }
    if (by_use_.size() == most_chunks_) {
      spill_oldest();
    }
    const std::string stored = spilled_.get(number);
    chunk& added =
        by_use_.emplace_front(chunk{number, std::vector<item>(stored.size() / sizeof(item))});
    stored.copy(reinterpret_cast<char*>(added.items.data()), stored.size());
    loaded_[number] = by_use_.begin();
    return added;
  }

  void spill_oldest() {
    const chunk& oldest = by_use_.back();
    if (oldest.is_dirty) {
      spilled_.put(oldest.number, {reinterpret_cast<const char*>(oldest.items.data()),
                                   oldest.items.size() * sizeof(item)});
    }
    loaded_.erase(oldest.number);
    by_use_.pop_back();
  }

  const std::size_t most_chunks_;
  std::list<chunk> by_use_;  ///< Most recent first.
  std::map<std::uint64_t, typename std::list<chunk>::iterator> loaded_;
  index::scratch_table spilled_;
};

}  // namespace pleat::fs
