#pragma once

// Schedules the background work of a writable volume.

#include <condition_variable>
#include <deque>
#include <thread>

#include "settle/settler.hpp"

namespace pleat::fs {

/// Two threads: one commits and reclaims, and one settles. Both sleep when nothing has changed
/// and nothing has yet to cool.
class background {
 public:
  background(store& storage, settler& settling) : store_{storage}, settler_{settling} {}
  ~background() { stop(); }

  void start();
  /// Has the settler do at once what it does not put off.
  void wake_settler();
  /// Tells both threads to stop, and does not wait for them.
  void request_stop();
  /// Returns once both have finished their current step, which is one block for the settler.
  void stop();

 private:
  using clock = std::chrono::steady_clock;

  /// At `due`, the fresh blocks below `limit` are old enough.
  struct scheduled_run {
    clock::time_point due;
    block_id limit;
  };

  /// May be called with any lock held.
  void notice_change(bool urgent);
  std::jthread start_thread(std::function<void(const std::stop_token&)> work);
  void keep_committing(const std::stop_token& stop);
  void keep_settling(const std::stop_token& stop);
  void schedule_settling(clock::duration delay);
  void logging_failure(const std::function<void()>& work);

  store& store_;
  settler& settler_;
  std::mutex mutex_;
  std::condition_variable_any commit_wanted_;
  std::condition_variable_any settling_wanted_;
  bool has_changed_ = false;
  bool is_urgent_ = false;
  bool has_urgent_work_ = false;
  /// A vacuum may take long, so it is left to the settling thread.
  bool has_gone_quiet_ = false;
  std::deque<scheduled_run> scheduled_runs_;
  std::string last_failure_;
  std::jthread committing_thread_;
  std::jthread settling_thread_;
};

}  // namespace pleat::fs
