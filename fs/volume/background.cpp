#include "volume/background.hpp"

#include <utility>

#include "store/heap.hpp"
#include "store/worker_pool.hpp"

namespace pleat::fs {

void background::start(catalog& metadata, reclaimer& space, settler& settling) {
  notice_change(false);  // The last mount may have left work.
  committer_ = start_thread(
      [&](const std::stop_token& stop) { keep_committing(metadata, space, settling, stop); });
  settler_ =
      start_thread([&](const std::stop_token& stop) { keep_settling(metadata, settling, stop); });
}

std::jthread background::start_thread(std::function<void(const std::stop_token&)> work) {
  return required_thread([this, work = std::move(work)](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      try {
        return work(stop);
      } catch (const std::bad_alloc&) {
        notice_change(false);  // It starts over at the next commit.
      }
    }
  });
}

void background::request_stop() {
  committer_.request_stop();
  settler_.request_stop();
}

void background::stop() {
  request_stop();
  settler_ = {};
  committer_ = {};
}

void background::notice_change(bool urgent) {
  const std::scoped_lock lock{mutex_};
  has_changed_ = true;
  is_urgent_ |= urgent;
  commit_wanted_.notify_one();
}

void background::logging_failure(catalog& metadata, const std::function<void()>& work) {
  try {
    work();
  } catch (const std::exception& failure) {
    std::unique_lock lock{mutex_};
    const bool is_news = std::exchange(last_failure_, failure.what()) != failure.what();
    lock.unlock();
    // A failure that turned the volume read-only has been logged as that.
    if (is_news && metadata.is_writable()) {
      options_.log(failure.what());
    }
  }
}

void background::schedule_settling(catalog& metadata, clock::duration delay) {
  const block_id limit = metadata.read().state().next_block;
  const std::scoped_lock lock{mutex_};
  appointments_.push_back({clock::now() + delay, limit});
  may_have_sparse_segments_ = true;
  settling_wanted_.notify_one();
}

void background::keep_committing(catalog& metadata, reclaimer& space, settler& settling,
                                 const std::stop_token& stop) {
  // Only committed data can be settled, so a short wait for settling means frequent commits.
  constexpr std::chrono::milliseconds shortest_interval{50};
  const auto age = options_.settle_after.value_or(options_.commit_interval);
  const auto interval = std::min(options_.commit_interval, std::max(age, shortest_interval));

  bool is_first = true;
  std::unique_lock lock{mutex_};
  while (commit_wanted_.wait(lock, stop, [&] { return has_changed_; })) {
    commit_wanted_.wait_for(lock, stop, interval, [&] { return is_urgent_; });
    if (stop.stop_requested()) {
      return;
    }
    has_changed_ = false;
    is_urgent_ = false;
    lock.unlock();
    // Others commit and tidy too, so what counts is whether there were edits since our last turn.
    const bool was_edited = metadata.take_was_edited() || std::exchange(is_first, false);
    bool is_quiet = false;
    logging_failure(metadata, [&] {
      settling.look_at_room();
      is_quiet = !space.tidy(diligence::routine, stop) && !was_edited;
      if (is_quiet) {
        space.rest();
      }
    });
    if (options_.owns_heap) {
      trim_heap();
    }
    if (was_edited) {
      schedule_settling(metadata, age);
    }
    lock.lock();
    has_changed_ = !is_quiet || has_changed_;
    if (!metadata.is_writable()) {
      return;
    }
  }
}

void background::keep_settling(catalog& metadata, settler& settling, const std::stop_token& stop) {
  block_id old_below{};
  std::optional<clock::time_point> cooled_at;
  std::unique_lock lock{mutex_};
  while (settling_wanted_.wait(lock, stop, [&] { return !appointments_.empty() || cooled_at; })) {
    const clock::time_point due =
        std::min(appointments_.empty() ? clock::time_point::max() : appointments_.front().due,
                 cooled_at.value_or(clock::time_point::max()));
    settling_wanted_.wait_until(lock, stop, due, [&] { return may_have_sparse_segments_; });
    may_have_sparse_segments_ = false;
    if (stop.stop_requested() || !metadata.is_writable()) {
      return;
    }
    const clock::time_point now = clock::now();
    for (; !appointments_.empty() && appointments_.front().due <= now; appointments_.pop_front()) {
      old_below = appointments_.front().limit;
    }
    lock.unlock();
    if (due <= now && cooled_at) {
      cooled_at = now + std::chrono::minutes{10};  // In case this fails.
    }
    logging_failure(metadata, [&] {
      const auto next = settling.settle(due <= now ? std::optional{old_below} : std::nullopt, stop);
      if (due <= now) {
        // No sooner than this, so that many are taken at a time.
        cooled_at = next ? std::optional{std::max(*next, clock::now() + options_.commit_interval)}
                         : std::nullopt;
        settling.polish(stop);
      }
    });
    lock.lock();
  }
}

}  // namespace pleat::fs
