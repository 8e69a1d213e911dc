#pragma once

// Lets low-level code tell the thread's owner that it is about to block. The FUSE request loop uses
// this to let another thread receive requests meanwhile.

#include <functional>
#include <utility>

namespace pleat::fs {

/// While one exists, each `announce` on the thread that made it calls `on_wait`.
class wait_listener {
 public:
  /// `on_wait` returns whether another thread has taken over this one's duties, and is not called
  /// again once one has. It may be called with a lock held.
  explicit wait_listener(std::function<bool()> on_wait) : on_wait_{std::move(on_wait)} {
    current_ = this;
  }
  ~wait_listener() { current_ = nullptr; }
  wait_listener(const wait_listener&) = delete;
  wait_listener& operator=(const wait_listener&) = delete;

  /// Call before waiting for a codec, for the disk or for another request. Returns false if others
  /// still depend on this thread, so that it must not wait for a request that is yet to come.
  static bool announce() {
    if (current_ != nullptr && current_->on_wait_()) {
      current_ = nullptr;
    }
    return current_ == nullptr;
  }

 private:
  static inline thread_local wait_listener* current_ = nullptr;
  const std::function<bool()> on_wait_;
};

}  // namespace pleat::fs
