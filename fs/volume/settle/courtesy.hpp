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
  using clock = std::chrono::steady_clock;

 public:
  /// Counts one request from a user of the volume.
  void note_request() { requests_.fetch_add(1, std::memory_order_relaxed); }

  /// While the disk is short of room, nothing gives way: settling is what makes more.
  void set_short_of_room(bool is_short) { is_short_of_room_ = is_short; }

  /// Hold one for each step of background work; making it is what waits, so hold no lock that a
  /// request needs. It does not wait while requests are few. Otherwise no step begins for a second,
  /// so that a short command has the machine to itself; after that steps go one at a time, for a
  /// tenth of the time, so that the work still ends.
  class turn {
   public:
    turn(courtesy& owner, const std::stop_token& stop);
    ~turn();
    turn(const turn&) = delete;
    turn& operator=(const turn&) = delete;

   private:
    courtesy& owner_;
    bool is_rationed_ = false;
    clock::time_point due_;
    clock::time_point start_;
  };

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
  [[nodiscard]] bool is_busy(clock::time_point now);

  std::atomic<std::uint64_t> requests_ = 0;
  std::atomic<int> hurries_ = 0;
  std::atomic<bool> is_short_of_room_ = false;
  std::mutex mutex_;
  std::condition_variable_any never_notified_;
  std::uint64_t requests_at_look_ = 0;
  clock::time_point last_look_;
  clock::time_point last_busy_;
  clock::time_point next_turn_;  ///< The latest time there is, while a rationed turn lasts.
};

}  // namespace pleat::fs
