#include "volume/background.hpp"

#include <utility>

#include "base/malloc_tuning.hpp"
#include "base/worker_pool.hpp"

namespace pleat::fs {

void background::start() {
  store_.metadata().on_change([this](bool urgent) { notice_change(urgent); });
  notice_change(false);  // The last mount may have left work.
  committing_thread_ = start_thread([&](const std::stop_token& stop) { keep_committing(stop); });
  settling_thread_ = start_thread([&](const std::stop_token& stop) { keep_settling(stop); });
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
  committing_thread_.request_stop();
  settling_thread_.request_stop();
}

void background::stop() {
  request_stop();
  settling_thread_ = {};
  committing_thread_ = {};
}

void background::notice_change(bool urgent) {
  const std::scoped_lock lock{mutex_};
  has_changed_ = true;
  is_urgent_ |= urgent;
  commit_wanted_.notify_one();
}

void background::wake_settler() {
  const std::scoped_lock lock{mutex_};
  has_urgent_work_ = true;
  settling_wanted_.notify_one();
}

void background::logging_failure(const std::function<void()>& work) {
  try {
    work();
  } catch (const std::exception& failure) {
    std::unique_lock lock{mutex_};
    const bool is_news = std::exchange(last_failure_, failure.what()) != failure.what();
    lock.unlock();
    // A failure that turned the volume read-only has been logged as that.
    if (is_news && store_.metadata().is_writable()) {
      store_.options().log(failure.what());
    }
  }
}

void background::schedule_settling(clock::duration delay) {
  const block_id limit = store_.metadata().read().state().next_block;
  const std::scoped_lock lock{mutex_};
  scheduled_runs_.push_back({clock::now() + delay, limit});
  has_urgent_work_ = true;
  settling_wanted_.notify_one();
}

void background::keep_committing(const std::stop_token& stop) {
  // Only committed data can be settled, so a short wait for settling means frequent commits.
  constexpr std::chrono::milliseconds shortest_interval{50};
  const auto age = store_.options().settle_after.value_or(store_.options().commit_interval);
  const auto interval =
      std::min(store_.options().commit_interval, std::max(age, shortest_interval));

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
    // Others commit and reclaim too, so what counts is whether there were edits since our last
    // turn.
    const bool was_edited = store_.metadata().take_was_edited() || std::exchange(is_first, false);
    bool is_quiet = false;
    logging_failure([&] {
      settler_.look_at_room();
      is_quiet = !store_.space().reclaim(cleanup_level::routine, stop) && !was_edited;
      if (is_quiet) {
        store_.saver().flush();
      }
    });
    if (store_.options().may_tune_malloc) {
      release_free_memory();
    }
    if (was_edited) {
      schedule_settling(age);
    }
    lock.lock();
    has_changed_ = !is_quiet || has_changed_;
    if (is_quiet) {
      has_gone_quiet_ = true;
      settling_wanted_.notify_one();
    }
    if (!store_.metadata().is_writable()) {
      return;
    }
  }
}

void background::keep_settling(const std::stop_token& stop) {
  block_id old_below{};
  std::optional<clock::time_point> cooled_at;
  std::unique_lock lock{mutex_};
  const auto is_called = [&] { return has_urgent_work_ || has_gone_quiet_; };
  const auto next_due = [&] {
    return std::min(
        scheduled_runs_.empty() ? clock::time_point::max() : scheduled_runs_.front().due,
        cooled_at.value_or(clock::time_point::max()));
  };
  while (settling_wanted_.wait(
      lock, stop, [&] { return !scheduled_runs_.empty() || cooled_at || is_called(); })) {
    settling_wanted_.wait_until(lock, stop, next_due(), is_called);
    has_urgent_work_ = false;
    const bool is_quiet = std::exchange(has_gone_quiet_, false);
    if (stop.stop_requested() || !store_.metadata().is_writable()) {
      return;
    }
    const clock::time_point now = clock::now();
    const bool is_due = next_due() <= now;  // A run may have been scheduled during the wait.
    for (; !scheduled_runs_.empty() && scheduled_runs_.front().due <= now;
         scheduled_runs_.pop_front()) {
      old_below = scheduled_runs_.front().limit;
    }
    lock.unlock();
    if (is_due && cooled_at) {
      cooled_at = now + std::chrono::minutes{10};  // In case this fails.
    }
    logging_failure([&] {
      const auto next = settler_.settle(is_due ? std::optional{old_below} : std::nullopt, stop);
      if (is_due || !cooled_at) {
        // No sooner than this, so that many are taken at a time.
        cooled_at =
            next ? std::optional{std::max(*next, clock::now() + store_.options().commit_interval)}
                 : std::nullopt;
      }
      if (is_due) {
        settler_.polish(stop);
      }
      if (is_quiet) {
        store_.space().shrink_index(cleanup_level::routine, stop);
      }
    });
    lock.lock();
  }
}

}  // namespace pleat::fs
