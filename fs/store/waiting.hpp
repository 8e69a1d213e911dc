#pragma once

#include <functional>
#include <utility>

namespace pleat::fs {

/// Lets a thread that others depend on make a call that is nearly always quick, and hear of it
/// first when it will not be. While one exists, it takes the announcements of its own thread.
class wait_listener {
 public:
  /// `on_wait` is called at most once, perhaps with a lock held.
  explicit wait_listener(std::function<void()> on_wait) : on_wait_{std::move(on_wait)} {
    current_ = this;
  }
  ~wait_listener() { current_ = nullptr; }
  wait_listener(const wait_listener&) = delete;
  wait_listener& operator=(const wait_listener&) = delete;

  /// Call before waiting for a codec, for the disk or for another request.
  static void announce() {
    if (wait_listener* const listener = std::exchange(current_, nullptr)) {
      listener->on_wait_();
    }
  }

 private:
  static inline thread_local wait_listener* current_ = nullptr;
  const std::function<void()> on_wait_;
};

}  // namespace pleat::fs
