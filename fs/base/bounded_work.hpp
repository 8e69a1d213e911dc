#pragma once

// A thread pool with back pressure, which bounds the memory that queued tasks hold.

#include <exception>

#include "base/worker_pool.hpp"

namespace pleat::fs {

/// Runs tasks on threads, and holds back whoever submits them while the unfinished ones weigh too
/// much. The first exception from a task is thrown from `submit` or `wait`, and no task begins
/// after it. For use by one thread.
class bounded_work {
 public:
  /// `while_waiting` is called about ten times a second during a wait, and may throw.
  bounded_work(unsigned threads, std::uint64_t most_weight, std::function<void()> while_waiting)
      : most_weight_{most_weight}, while_waiting_{std::move(while_waiting)}, workers_{threads} {}

  void submit(std::uint64_t weight, std::function<void()> task);
  /// Returns once `condition` holds, which is asked each time that a task ends.
  void wait_until(const std::function<bool()>& condition);
  void wait();

 private:
  const std::uint64_t most_weight_;
  const std::function<void()> while_waiting_;
  std::mutex mutex_;
  std::condition_variable task_ended_;
  std::uint64_t weight_ = 0;
  std::size_t unfinished_ = 0;
  std::exception_ptr failure_;
  worker_pool workers_;  ///< Last, so that they stop before the rest goes.
};

}  // namespace pleat::fs
