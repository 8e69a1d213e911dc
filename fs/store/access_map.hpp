#pragma once

// Tracks which parts of files are read at random.

#include <array>
#include <deque>
#include <optional>

#include "store/heat_map.hpp"

namespace pleat::fs {

struct file_range {
  inode_id file;
  byte_range range;
};

/// Watches reads, by regions of 16 windows. A read *jumps* if it adjoins none of the last few in
/// its region. A region is random once reads have kept jumping backwards in it for a period, with
/// little read in between. So reading a file through makes nothing random, however slowly it is
/// done, by however many readers, and whatever parts of it the kernel already has.
///
/// It is kept in memory alone. Thread-safe.
class access_map {
 public:
  access_map(std::uint64_t window_size, std::chrono::milliseconds period,
             std::chrono::milliseconds cold_after, std::function<steady_time()> clock);

  /// `listener` is called when `take_next` has something. Set it before other threads read.
  void on_random(std::function<void()> listener) { on_random_ = std::move(listener); }

  /// Whether a file has blocks of its own, and enough of them for their size to matter.
  [[nodiscard]] bool tracks(std::uint64_t file_size) const { return file_size >= 2 * window_size_; }
  void note_read(inode_id file, byte_range range);

  /// Whether the region was found random, and a read has jumped in it within `cold_after`.
  [[nodiscard]] bool is_random(inode_id file, std::uint64_t offset) const;
  /// Whether it is not random, and reads have been watched for `cold_after`.
  [[nodiscard]] bool is_cold(inode_id file, std::uint64_t offset) const;
  /// A region that has been found random. One that stays so comes up again from time to time.
  [[nodiscard]] std::optional<file_range> take_next();
  [[nodiscard]] bool has_next() const;

 private:
  using region_key = std::pair<inode_id, std::uint64_t>;

  struct region {
    std::array<byte_range, 4> last_reads{};  ///< The latest first.
    std::uint64_t read_bytes = 0;
    std::uint64_t backward_jumps = 0;
    steady_time first_jump;
    steady_time last_jump;
    /// When it was last queued. Empty until it has been found random.
    std::optional<steady_time> queued;
  };

  [[nodiscard]] bool is_forgotten(const region& each, steady_time now) const;
  /// Returns whether the region is to be queued.
  bool note_jump_back(region& where, steady_time now) const;
  void prune(steady_time now);

  const std::uint64_t window_size_;
  const std::uint64_t region_size_;
  const steady_time::duration period_;
  const steady_time::duration longest_gap_;
  const steady_time::duration cold_after_;
  const std::function<steady_time()> clock_;
  const steady_time started_;
  std::function<void()> on_random_ = [] {};

  mutable std::mutex mutex_;
  std::map<region_key, region> regions_;
  std::deque<region_key> queue_;
  std::size_t size_to_prune_at_ = 0;
};

}  // namespace pleat::fs
