#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <stop_token>

namespace pleat::fs {

/// Makes background work stand aside while the volume is in heavy use. Priorities cannot do that:
/// the scheduler shares the cores out between sessions first, and a daemon has its own.
///
/// Thread-safe.
class courtesy {
 public:
  /// Counts one request from a user of the volume.
  void note_request() { requests_.fetch_add(1, std::memory_order_relaxed); }

  /// Call before working on `size` bytes in the background. Returns at once while requests are few.
  /// Otherwise lets 2 MiB through each second, so that the work still ends.
  void give_way(std::uint64_t size, const std::stop_token& stop);

  /// While one exists, nothing gives way: someone is waiting for the background.
  class hurry {
   public:
    explicit hurry(courtesy& owner) : owner_{owner} { ++owner_.hurries_; }
    ~hurry() { --owner_.hurries_; }
    hurry(const hurry&) = delete;
    hurry& operator=(const hurry&) = delete;

   private:
    courtesy& owner_;
  };

 private:
  using clock = std::chrono::steady_clock;

  std::atomic<std::uint64_t> requests_ = 0;
  std::atomic<int> hurries_ = 0;
  std::mutex mutex_;
  std::condition_variable_any never_notified_;
  std::uint64_t requests_at_look_ = 0;
  clock::time_point last_look_;
  clock::time_point last_busy_;
  clock::time_point next_turn_;
};

}  // namespace pleat::fs
