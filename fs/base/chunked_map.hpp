#pragma once

// A map for millions of numbered things.

#include <algorithm>
#include <cstdint>
#include <map>
#include <vector>

namespace pleat::fs {

/// An ordered map from ids, kept as short sorted arrays of neighbouring ids. It takes little more
/// memory than its contents, and unlike a hash table it never stops to move them all. A pointer or
/// reference to a value lasts until the next insertion or removal.
template <typename Id, typename Value>
class chunked_map {
 public:
  [[nodiscard]] const Value* find(Id id) const {
    const auto found = chunks_.find(chunk_of(id));
    if (found == chunks_.end()) {
      return nullptr;
    }
    const auto at = place_in(found->second, id);
    return at != found->second.end() && at->first == id ? &at->second : nullptr;
  }
  [[nodiscard]] Value* find(Id id) {
    return const_cast<Value*>(static_cast<const chunked_map&>(*this).find(id));
  }
  [[nodiscard]] bool contains(Id id) const { return find(id) != nullptr; }

  /// Inserts a default value if there is none. Ids that come in order cost no search.
  Value& operator[](Id id) {
    chunk& items = chunks_.try_emplace(chunks_.end(), chunk_of(id))->second;
    if (items.empty() || items.back().first < id) {
      return items.emplace_back(id, Value{}).second;
    }
    const auto at = place_in(items, id);
    return (at->first == id ? at : items.emplace(at, id, Value{}))->second;
  }

  void erase(Id id) {
    if (contains(id)) {
      const auto found = chunks_.find(chunk_of(id));
      found->second.erase(place_in(found->second, id));
      if (found->second.empty()) {
        chunks_.erase(found);
      }
    }
  }

  /// Calls `visit(id, value)` in order from `first` on, for as long as it returns true.
  template <typename Visit>
  void visit_from(Id first, Visit visit) const {
    for (auto next = chunks_.lower_bound(chunk_of(first)); next != chunks_.end(); ++next) {
      for (auto at = place_in(next->second, first); at != next->second.end(); ++at) {
        if (!visit(at->first, at->second)) {
          return;
        }
      }
    }
  }

  /// The same from the highest id down.
  template <typename Visit>
  void visit_backwards(Visit visit) const {
    for (auto next = chunks_.rbegin(); next != chunks_.rend(); ++next) {
      for (auto at = next->second.rbegin(); at != next->second.rend(); ++at) {
        if (!visit(at->first, at->second)) {
          return;
        }
      }
    }
  }

 private:
  using chunk = std::vector<std::pair<Id, Value>>;
  static constexpr std::uint64_t ids_in_chunk = 256;

  static std::uint64_t chunk_of(Id id) { return static_cast<std::uint64_t>(id) / ids_in_chunk; }
  template <typename Chunk>
  static auto place_in(Chunk& items, Id id) {
    return std::ranges::lower_bound(items, id, {}, &chunk::value_type::first);
  }

  std::map<std::uint64_t, chunk> chunks_;
};

}  // namespace pleat::fs
