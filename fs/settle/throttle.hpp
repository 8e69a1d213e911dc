#pragma once

// Slows background work down while users are making requests.

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <stop_token>

namespace pleat::fs {

/// Thread priorities cannot do this job: Linux shares the cores out between sessions first, and a
/// daemon has a session of its own.
///
/// Thread-safe.
class background_throttle {
  using clock = std::chrono::steady_clock;

 public:
  /// Counts one request from a user of the volume.
  void note_request() { requests_.fetch_add(1, std::memory_order_relaxed); }

  /// While the disk is short of room, nothing is throttled, since settling makes more room.
  void set_short_of_room(bool is_short) { is_short_of_room_ = is_short; }

  /// Hold one during each step of background work. The constructor may wait, so hold no lock that a
  /// request needs. While requests are few, it returns at once. When they become many, no step
  /// begins for a second, so that a short command has the machine to itself. After that, steps run
  /// one at a time for a tenth of the time, so that the work still ends.
  class permit {
   public:
    permit(background_throttle& owner, const std::stop_token& stop);
    ~permit();
    permit(const permit&) = delete;
    permit& operator=(const permit&) = delete;

   private:
    background_throttle& owner_;
    bool is_rationed_ = false;
    clock::time_point due_;
    clock::time_point start_;
  };

  /// While one exists, nothing is throttled, since a user is waiting for the work.
  class bypass {
   public:
    explicit bypass(background_throttle& owner) : owner_{owner} { ++owner_.bypasses_; }
    ~bypass() { --owner_.bypasses_; }
    bypass(const bypass&) = delete;
    bypass& operator=(const bypass&) = delete;

   private:
    background_throttle& owner_;
  };

 private:
  [[nodiscard]] bool is_busy(clock::time_point now);

  std::atomic<std::uint64_t> requests_ = 0;
  std::atomic<int> bypasses_ = 0;
  std::atomic<bool> is_short_of_room_ = false;
  std::mutex mutex_;
  std::condition_variable_any never_notified_;
  std::uint64_t requests_at_look_ = 0;
  clock::time_point last_look_;
  clock::time_point last_busy_;
  clock::time_point next_turn_;  ///< The maximum while a rationed step is running.
};

}  // namespace pleat::fs
