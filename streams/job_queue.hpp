#pragma once

#include <condition_variable>
#include <deque>
#include <future>
#include <mutex>
#include <thread>

#include <pleat/codecs.hpp>

namespace pleat::detail {

/// Runs jobs side by side and gives their results in order. With one thread there are no workers:
/// each job runs on the caller's. Workers start when there is work for them.
class job_queue {
 public:
  using job = std::packaged_task<bytes()>;

  /// 0 is a thread for each core.
  explicit job_queue(unsigned threads);

  [[nodiscard]] bool is_empty() const { return results_.empty(); }

  /// Whether to `pop` before the next `push`: the oldest job is done, or enough are waiting.
  [[nodiscard]] bool is_due() const;

  /// `size_bytes` is how much the job works on. A small one is not worth waking a thread for.
  void push(job work, std::size_t size_bytes);

  /// Waits for the oldest job, and throws what it threw.
  [[nodiscard]] bytes pop();

 private:
  void add_worker();
  void serve(const std::stop_token& stop);

  std::size_t thread_limit_;
  std::deque<std::future<bytes>> results_;

  std::mutex mutex_;
  std::condition_variable_any arrived_;
  std::deque<job> waiting_;            ///< Under the mutex.
  std::vector<std::jthread> workers_;  ///< Last, so that they stop before the rest goes.
};

}  // namespace pleat::detail
