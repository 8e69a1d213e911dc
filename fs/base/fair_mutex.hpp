#pragma once

// A mutex for locks that long jobs take a slice at a time.

#include <mutex>

namespace pleat::fs {

/// A thread that unlocks a std::mutex and locks it again at once nearly always wins it before a
/// sleeping thread has woken. Here the one that waits holds a gate, which the other must pass
/// first.
class fair_mutex {
 public:
  void lock() {
    const std::scoped_lock passing{gate_};
    held_.lock();
  }
  void unlock() { held_.unlock(); }

 private:
  std::mutex gate_;
  std::mutex held_;
};

}  // namespace pleat::fs
