#include "job_queue.hpp"

#include <algorithm>

namespace pleat::detail {

job_queue::job_queue(unsigned threads)
    : thread_limit_{threads > 0 ? threads : std::max(1U, std::thread::hardware_concurrency())} {}

bool job_queue::is_due() const {
  // Two jobs for each thread keep it busy while a slow one holds up the front.
  return !results_.empty() &&
         (results_.size() >= 2 * thread_limit_ ||
          results_.front().wait_for(std::chrono::seconds{0}) == std::future_status::ready);
}

void job_queue::push(job work, std::size_t size_bytes) {
  constexpr std::size_t least_shared_size = 4096;
  results_.push_back(work.get_future());
  const bool is_shared = thread_limit_ > 1 && size_bytes >= least_shared_size;
  if (is_shared && workers_.size() < std::min(thread_limit_, results_.size())) {
    add_worker();
  }
  if (!is_shared || workers_.empty()) {
    work();
    return;
  }
  const std::scoped_lock lock{mutex_};
  waiting_.push_back(std::move(work));
  arrived_.notify_one();
}

bytes job_queue::pop() {
  std::future<bytes> oldest = std::move(results_.front());
  results_.pop_front();
  return oldest.get();
}

void job_queue::add_worker() {
  try {
    workers_.emplace_back([this](const std::stop_token& stop) { serve(stop); });
  } catch (const std::system_error&) {
    // The system has no more threads to give, and fewer make the same bytes.
    thread_limit_ = std::max<std::size_t>(workers_.size(), 1);
  }
}

void job_queue::serve(const std::stop_token& stop) {
  std::unique_lock lock{mutex_};
  while (arrived_.wait(lock, stop, [&] { return !waiting_.empty(); }) && !stop.stop_requested()) {
    job work = std::move(waiting_.front());
    waiting_.pop_front();
    lock.unlock();
    work();
    work = {};
    lock.lock();
  }
}

}  // namespace pleat::detail
