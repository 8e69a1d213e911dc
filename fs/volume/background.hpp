#pragma once

#include <condition_variable>
#include <deque>
#include <thread>

#include "volume/settle/settler.hpp"

namespace pleat::fs {

/// The two threads that work unasked: one commits and reclaims, and one settles. Both sleep, with
/// no timer, when nothing has changed.
class background {
 public:
  explicit background(const volume_options& options) : options_{options} {}

  void start(catalog& metadata, reclaimer& space, settler& settling);
  /// Does not wait.
  void request_stop();
  /// Returns once both have finished their current step, which is one block for the settler.
  void stop();

  /// Something has changed. May be called with any lock held.
  void notice_change(bool urgent);

 private:
  using clock = std::chrono::steady_clock;

  /// At `due`, the fresh blocks below `limit` are old enough.
  struct appointment {
    clock::time_point due;
    block_id limit;
  };

  std::jthread start_thread(std::function<void(const std::stop_token&)> work);
  void keep_committing(catalog& metadata, reclaimer& space, settler& settling,
                       const std::stop_token& stop);
  void keep_settling(catalog& metadata, settler& settling, const std::stop_token& stop);
  void schedule_settling(catalog& metadata, clock::duration delay);
  void logging_failure(catalog& metadata, const std::function<void()>& work);

  const volume_options& options_;
  std::mutex mutex_;
  std::condition_variable_any commit_wanted_;
  std::condition_variable_any settling_wanted_;
  bool has_changed_ = false;
  bool is_urgent_ = false;
  bool may_have_sparse_segments_ = false;
  std::deque<appointment> appointments_;
  std::string last_failure_;
  std::jthread committer_;
  std::jthread settler_;
};

}  // namespace pleat::fs
