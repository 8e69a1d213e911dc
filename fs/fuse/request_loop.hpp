#pragma once

// The threads that receive FUSE requests and serve them.

#include <fuse_lowlevel.h>

#include <array>
#include <atomic>
#include <condition_variable>
#include <cstdlib>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "base/unique_fd.hpp"

namespace pleat::fs {

/// Receives a session's requests and serves them on as many threads as are needed.
///
/// libfuse's own loop lets a file's writes overtake one another, and a commit between two of them
/// would record a size with a hole below it. Here one thread at a time, the leader, receives, so
/// the order is known. It serves each request itself, since waking another thread costs more than
/// most requests do, and hands the lead on only when the volume announces a wait. There is no limit
/// on threads, since a rename or a seek may wait for writes. Where the system gives no more, the
/// leader does its own waiting.
class request_loop {
 public:
  /// `preview` sees each request just before libfuse does, and must not throw.
  request_loop(fuse_session* session, std::function<void(const fuse_buf&)> preview);
  /// Stops receiving as soon as no request depends on that, and waits for those in progress.
  ~request_loop();

  /// Becomes readable when the loop has ended, as it does by itself after an unmount.
  [[nodiscard]] int ended_fd() const { return ended_.get(); }

 private:
  /// libfuse allocates it on first use.
  using buffer = std::unique_ptr<void, decltype(&std::free)>;

  struct write_queue {
    std::uint64_t next_turn = 0;
    std::uint64_t current_turn = 0;
  };

  void work();
  /// Serves requests until it has handed the lead on. Returns false if there are no more.
  bool lead(buffer& memory);
  /// Returns false if no thread can be had to take it.
  bool hand_over_lead();
  bool add_thread();
  /// Empty if there is none.
  buffer take_spare_buffer();
  void serve_in_order(const fuse_buf& request);

  fuse_session* const session_;
  const std::function<void(const fuse_buf&)> preview_;
  const unique_fd ended_;
  std::atomic<bool> is_stopping_ = false;
  /// Requests in progress that may be waiting for further ones.
  std::atomic<std::size_t> waiting_for_others_ = 0;

  std::mutex mutex_;
  std::condition_variable lead_is_free_;
  std::condition_variable turn_passed_;
  std::optional<pthread_t> leader_;
  bool has_ended_ = false;
  std::size_t followers_ = 0;
  /// Files share these by their numbers, so that keeping the order needs no memory.
  std::array<write_queue, 256> write_queues_;
  std::vector<buffer> spare_buffers_;
  std::vector<std::thread> threads_;
};

}  // namespace pleat::fs
