#include "base/worker_pool.hpp"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

namespace pleat::fs {

unsigned core_count() {
  cpu_set_t allowed;
  return ::sched_getaffinity(0, sizeof allowed, &allowed) == 0
             ? CPU_COUNT(&allowed)
             : std::max(1U, std::thread::hardware_concurrency());
}

worker_pool::worker_pool(unsigned threads, priority rank) {
  const auto run = [this, rank](const std::stop_token& stop) {
    if (rank == priority::low) {
      // A tenth of a contended core. Any less, and unmounting could wait long for one block.
      constexpr int niceness = 10;
      // On Linux, this is of one thread alone.
      ::setpriority(PRIO_PROCESS, ::gettid(), ::getpriority(PRIO_PROCESS, 0) + niceness);
    }
    work(stop);
  };
  try {
    while (threads_.size() < threads) {
      threads_.emplace_back(run);
    }
  } catch (const std::system_error&) {
    return;  // The system has no more threads to give, and fewer do the same work.
  }
}

void worker_pool::work(const std::stop_token& stop) {
  std::unique_lock lock{mutex_};
  while (arrived_.wait(lock, stop, [&] { return !tasks_.empty(); }) && !stop.stop_requested()) {
    auto task = std::move(tasks_.front());
    tasks_.pop_front();
    lock.unlock();
    task();
    task = nullptr;
    lock.lock();
  }
}

void worker_pool::submit(std::function<void()> task) {
  if (!try_to_queue(task)) {
    task();
  }
}

bool worker_pool::try_to_queue(std::function<void()>& task) {
  if (threads_.empty()) {
    return false;
  }
  try {
    const std::scoped_lock lock{mutex_};
    tasks_.push_back(std::move(task));
  } catch (const std::bad_alloc&) {
    return false;
  }
  arrived_.notify_one();
  return true;
}

void worker_pool::for_each(std::size_t count, const std::function<void(std::size_t)>& task) {
  std::mutex mutex;
  std::condition_variable finished;
  std::size_t next = 0;
  std::size_t runners = std::clamp<std::size_t>(count, 1, std::max<std::size_t>(size(), 1));
  std::exception_ptr failure;
  const auto run = [&] {
    std::unique_lock lock{mutex};
    while (next < count && !failure) {
      const std::size_t index = next++;
      lock.unlock();
      std::exception_ptr thrown;
      try {
        task(index);
      } catch (...) {
        thrown = std::current_exception();
      }
      lock.lock();
      failure = failure ? failure : thrown;
    }
    --runners;
    finished.notify_one();
  };
  for (std::size_t left = runners; left > 0; --left) {
    submit(std::ref(run));
  }
  std::unique_lock lock{mutex};
  finished.wait(lock, [&] { return runners == 0; });
  if (failure) {
    std::rethrow_exception(failure);
  }
}

}  // namespace pleat::fs
