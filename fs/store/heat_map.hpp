#pragma once

// Tracks which parts of files are overwritten often.

#include <chrono>
#include <functional>
#include <map>
#include <mutex>

#include "base/range_set.hpp"
#include "rows.hpp"

namespace pleat::fs {

using steady_time = std::chrono::steady_clock::time_point;

/// Remembers which parts of files keep being overwritten, as those of a live database are. Settling
/// them properly would be wasted work.
///
/// A part is hot once it has been overwritten in two different periods, and until it has been quiet
/// for as long as it was busy, but at most 20 periods. So one change, or appending, makes nothing
/// hot.
///
/// Thread-safe.
class heat_map {
 public:
  heat_map(std::chrono::milliseconds period, std::function<steady_time()> clock);

  void note_overwrite(inode_id file, byte_range range);
  [[nodiscard]] steady_time now() const { return clock_(); }
  /// When all of `range` will have cooled, if nothing more happens to it.
  [[nodiscard]] steady_time hot_until(inode_id file, byte_range range) const;

 private:
  struct busy_period {
    steady_time first;
    steady_time last;
  };

  const std::function<steady_time()> clock_;
  const steady_time::duration period_;
  const steady_time::duration longest_memory_;
  mutable std::mutex mutex_;
  std::map<std::pair<inode_id, std::uint64_t>, busy_period> parts_;
  std::size_t size_to_prune_at_ = 0;
};

}  // namespace pleat::fs
