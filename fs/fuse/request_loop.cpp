#include "fuse/request_loop.hpp"

#include <fcntl.h>
#include <linux/fuse.h>
#include <poll.h>
#include <sys/eventfd.h>

#include <csignal>

#include "base/errors.hpp"
#include "base/wait_listener.hpp"
#include "base/worker_pool.hpp"

namespace pleat::fs {
namespace {

/// Each is as large as the largest write.
constexpr std::size_t most_spare_buffers = 8;

/// Only a signal gets the leader out of its wait for a request.
constexpr int wake_signal = SIGUSR1;

/// The program that started the daemon may have left it blocked.
void unblock_wake_signal() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, wake_signal);
  ::pthread_sigmask(SIG_UNBLOCK, &signals, nullptr);
}

const fuse_in_header& header_of(const fuse_buf& request) {
  return *static_cast<const fuse_in_header*>(request.mem);
}

/// A program that works through files sends its next request microseconds after each reply, and
/// going to sleep and being woken takes longer than that. So after a short wait, the next begins by
/// trying to read, again and again. An idle mount never does. The device must be non-blocking.
class eager_receiver {
 public:
  explicit eager_receiver(fuse_session* session) : session_{session} {}

  /// As `fuse_session_receive_buf`, but never -EAGAIN.
  int receive(fuse_buf& request) {
    using clock = std::chrono::steady_clock;
    constexpr std::chrono::microseconds longest_look{100};
    static const bool has_core_to_spare = core_count() > 1;
    const clock::time_point start = clock::now();
    int size = 0;
    while ((size = fuse_session_receive_buf(session_, &request)) == -EAGAIN) {
      const bool keeps_looking =
          was_quick_ && has_core_to_spare && clock::now() - start < longest_look;
      pollfd device{fuse_session_fd(session_), POLLIN, 0};
      if (!keeps_looking && ::poll(&device, 1, -1) < 0) {
        return -EINTR;  // Or a lack of memory, which also passes.
      }
    }
    was_quick_ = clock::now() - start < 2 * longest_look;
    return size;
  }

 private:
  fuse_session* session_;
  bool was_quick_ = false;
};

/// These have the kernel drop pages or names, for which it may need other requests served.
bool may_wait_for_others(const fuse_buf& request) {
  const std::uint32_t opcode = header_of(request).opcode;
  return opcode == FUSE_RENAME || opcode == FUSE_RENAME2 || opcode == FUSE_LSEEK ||
         opcode == FUSE_RELEASE || opcode == FUSE_READDIR || opcode == FUSE_READDIRPLUS;
}

}  // namespace

request_loop::request_loop(fuse_session* session, std::function<void(const fuse_buf&)> preview)
    : session_{session}, preview_{std::move(preview)}, ended_{::eventfd(0, EFD_CLOEXEC)} {
  const int device = fuse_session_fd(session);
  if (!ended_ || ::fcntl(device, F_SETFL, ::fcntl(device, F_GETFL) | O_NONBLOCK) != 0) {
    throw_errno("cannot serve requests");
  }
  struct sigaction wake {};
  wake.sa_handler = [](int) {};
  ::sigaction(wake_signal, &wake, nullptr);
  spare_buffers_.reserve(most_spare_buffers);
  const std::scoped_lock lock{mutex_};
  if (!add_thread()) {
    throw_errno("cannot start a thread to serve requests", EAGAIN);
  }
  add_thread();  // A limit that is reached later then still leaves one to hand over to.
}

request_loop::~request_loop() {
  constexpr int retry_milliseconds = 10;
  for (pollfd ended{ended_fd(), POLLIN, 0}; ::poll(&ended, 1, retry_milliseconds) <= 0;) {
    const std::scoped_lock lock{mutex_};
    is_stopping_ = true;
    if (leader_) {
      ::pthread_kill(*leader_, wake_signal);
    }
  }
  std::unique_lock lock{mutex_};
  auto threads = std::move(threads_);
  lock.unlock();
  for (std::thread& each : threads) {
    each.join();
  }
}

bool request_loop::lead(buffer& memory) {
  eager_receiver device{session_};
  while (!is_stopping_ || waiting_for_others_ > 0) {
    fuse_buf request{.mem = memory.release()};
    const int size = device.receive(request);
    memory.reset(request.mem);
    if (size == -EINTR) {
      continue;
    }
    if (size == -ENOMEM) {
      std::this_thread::sleep_for(std::chrono::milliseconds{1});  // Another thread may finish.
      const std::scoped_lock lock{mutex_};
      memory = take_spare_buffer();
      continue;
    }
    if (size <= 0) {
      break;
    }
    const std::size_t waits = may_wait_for_others(request) ? 1 : 0;
    bool is_leader = true;
    waiting_for_others_ += waits;
    {
      const wait_listener listener{[this, &is_leader] {
        const std::scoped_lock lock{mutex_};
        is_leader = !hand_over_lead();
        return !is_leader;
      }};
      serve_in_order(request);
    }
    waiting_for_others_ -= waits;
    if (!is_leader) {
      return true;
    }
  }
  return false;
}

bool request_loop::add_thread() {
  try {
    threads_.emplace_back([this] { work(); });
  } catch (const std::exception&) {
    return false;
  }
  ++followers_;
  return true;
}

bool request_loop::hand_over_lead() {
  if (followers_ == 0 && !add_thread()) {
    return false;
  }
  leader_.reset();
  lead_is_free_.notify_one();
  return true;
}

request_loop::buffer request_loop::take_spare_buffer() {
  buffer memory{nullptr, std::free};
  if (!spare_buffers_.empty()) {
    memory = std::move(spare_buffers_.back());
    spare_buffers_.pop_back();
  }
  return memory;
}

void request_loop::serve_in_order(const fuse_buf& request) {
  const auto serve_now = [&] {
    preview_(request);
    fuse_session_process_buf(session_, &request);
  };
  if (header_of(request).opcode != FUSE_WRITE) {
    serve_now();
    return;
  }
  const std::uint64_t inode = header_of(request).nodeid;
  std::unique_lock lock{mutex_};
  write_queue& queue = write_queues_[inode % write_queues_.size()];
  if (const std::uint64_t turn = queue.next_turn++; turn != queue.current_turn) {
    lock.unlock();
    wait_listener::announce();
    lock.lock();
    turn_passed_.wait(lock, [&] { return queue.current_turn == turn; });
  }
  lock.unlock();
  serve_now();
  lock.lock();
  if (++queue.current_turn != queue.next_turn) {
    turn_passed_.notify_all();
  }
}

void request_loop::work() {
  unblock_wake_signal();
  std::unique_lock lock{mutex_};
  for (;;) {
    lead_is_free_.wait(lock, [&] { return !leader_ || has_ended_; });
    --followers_;
    if (has_ended_) {
      return;
    }
    leader_ = ::pthread_self();
    buffer memory = take_spare_buffer();
    lock.unlock();
    const bool has_more = lead(memory);
    lock.lock();
    if (!has_more) {
      has_ended_ = true;
      leader_.reset();
      lead_is_free_.notify_all();
      ::eventfd_write(ended_.get(), 1);
      return;
    }
    if (spare_buffers_.size() < most_spare_buffers) {
      spare_buffers_.push_back(std::move(memory));
    }
    ++followers_;
  }
}

}  // namespace pleat::fs
