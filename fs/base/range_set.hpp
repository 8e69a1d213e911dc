#pragma once

// Ranges of byte offsets, and sets of them.

#include <algorithm>
#include <cstdint>
#include <map>
#include <vector>

namespace pleat::fs {

struct byte_range {
  std::uint64_t begin;
  std::uint64_t end;

  [[nodiscard]] std::uint64_t size() const { return end - begin; }
  bool operator==(const byte_range&) const = default;
};

/// A set of byte positions, held as ranges that neither overlap nor touch.
class range_set {
 public:
  void add(byte_range range) {
    auto next = first_reaching(range.begin);
    while (next != ends_.end() && next->first <= range.end) {
      range = {std::min(range.begin, next->first), std::max(range.end, next->second)};
      next = ends_.erase(next);
    }
    ends_.emplace_hint(next, range.begin, range.end);
  }

  void remove(byte_range range) {
    if (range.begin >= range.end) {
      return;
    }
    auto next = first_reaching(range.begin + 1);
    while (next != ends_.end() && next->first < range.end) {
      const byte_range old{next->first, next->second};
      next = ends_.erase(next);
      if (old.begin < range.begin) {
        ends_.emplace(old.begin, range.begin);
      }
      if (old.end > range.end) {
        ends_.emplace(range.end, old.end);
      }
    }
  }

  [[nodiscard]] bool empty() const { return ends_.empty(); }

  /// The parts of `range` that are not in the set.
  [[nodiscard]] std::vector<byte_range> gaps_in(byte_range range) const {
    std::vector<byte_range> gaps;
    for (auto next = first_reaching(range.begin); next != ends_.end() && next->first < range.end;
         ++next) {
      if (next->first > range.begin) {
        gaps.push_back({range.begin, next->first});
      }
      range.begin = std::max(range.begin, next->second);
    }
    if (range.begin < range.end) {
      gaps.push_back(range);
    }
    return gaps;
  }

  [[nodiscard]] bool overlaps(byte_range range) const {
    const auto next = first_reaching(range.begin + 1);
    return next != ends_.end() && next->first < range.end;
  }

  [[nodiscard]] bool covers(byte_range range) const {
    const auto next = first_reaching(range.end);
    return next != ends_.end() && next->first <= range.begin;
  }

  [[nodiscard]] std::vector<byte_range> ranges() const {
    std::vector<byte_range> result;
    result.reserve(ends_.size());
    for (const auto& [begin, end] : ends_) {
      result.push_back({begin, end});
    }
    return result;
  }

  [[nodiscard]] std::uint64_t size() const {
    std::uint64_t total = 0;
    for (const auto& [begin, end] : ends_) {
      total += end - begin;
    }
    return total;
  }

 private:
  using end_by_begin = std::map<std::uint64_t, std::uint64_t>;

  /// The first range that ends at or after `position`.
  [[nodiscard]] end_by_begin::const_iterator first_reaching(std::uint64_t position) const {
    const auto next = ends_.upper_bound(position);
    return next != ends_.begin() && std::prev(next)->second >= position ? std::prev(next) : next;
  }

  end_by_begin ends_;
};

}  // namespace pleat::fs
