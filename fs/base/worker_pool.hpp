#pragma once

// Starts threads and runs tasks on them, within the limits of the process.

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include <pleat/error.hpp>

namespace pleat::fs {

/// How many cores this process may use.
[[nodiscard]] unsigned core_count();

/// Starts a thread that the program cannot do without, or throws a failure that says why not.
template <typename Work>
[[nodiscard]] std::jthread required_thread(Work work) {
  try {
    return std::jthread{std::move(work)};
  } catch (const std::system_error&) {
    throw error{"cannot start a thread: there is too little memory, or too many processes",
                std::errc::resource_unavailable_try_again};
  }
}

enum class priority { normal, low };

/// Runs tasks on a fixed set of threads, in order of arrival. With no threads, each task runs at
/// once on the caller's, which makes a volume deterministic. It makes do with the threads that the
/// system will give.
class worker_pool {
 public:
  explicit worker_pool(unsigned threads, priority rank = priority::normal);

  /// The task must not throw. It is dropped if the pool is destroyed first.
  void submit(std::function<void()> task);

  /// Runs `task(0)` to `task(count - 1)` and waits for them. After one throws, no more are begun,
  /// and its exception is thrown here.
  void for_each(std::size_t count, const std::function<void(std::size_t)>& task);

  [[nodiscard]] std::size_t size() const { return threads_.size(); }

 private:
  bool try_to_queue(std::function<void()>& task);
  void work(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any arrived_;
  std::deque<std::function<void()>> tasks_;
  std::vector<std::jthread> threads_;  ///< Last, so that they stop before the rest goes.
};

}  // namespace pleat::fs
