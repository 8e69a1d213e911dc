#include "base/bounded_work.hpp"

#include <chrono>

namespace pleat::fs {

void bounded_work::wait_until(const std::function<bool()>& condition) {
  constexpr std::chrono::milliseconds interval{100};
  for (bool is_done = false; !is_done;) {
    while_waiting_();
    std::unique_lock lock{mutex_};
    is_done = task_ended_.wait_for(lock, interval, [&] { return failure_ || condition(); });
    if (failure_) {
      std::rethrow_exception(failure_);
    }
  }
}

void bounded_work::wait() {
  wait_until([&] { return unfinished_ == 0; });
}

void bounded_work::submit(std::uint64_t weight, std::function<void()> task) {
  // However heavy the tasks are, each thread gets one.
  wait_until([&] {
    return unfinished_ < std::max<std::size_t>(workers_.size(), 1) ||
           weight_ + weight <= most_weight_;
  });
  {
    const std::scoped_lock lock{mutex_};
    weight_ += weight;
    ++unfinished_;
  }
  workers_.submit([this, weight, task = std::move(task)]() mutable {
    std::unique_lock lock{mutex_};
    std::exception_ptr thrown = failure_;
    lock.unlock();
    try {
      if (!thrown) {
        task();
      }
    } catch (...) {
      thrown = std::current_exception();
    }
    task = nullptr;  // What it holds is what weighs.
    lock.lock();
    failure_ = failure_ ? failure_ : thrown;
    weight_ -= weight;
    --unfinished_;
    task_ended_.notify_one();
  });
}

}  // namespace pleat::fs
