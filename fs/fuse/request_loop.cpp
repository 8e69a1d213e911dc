#include "fuse/request_loop.hpp"

#include <linux/fuse.h>
#include <poll.h>
#include <sys/eventfd.h>

#include <csignal>

namespace pleat::fs {
namespace {

/// Each is as large as the largest write.
constexpr std::size_t most_spare_buffers = 8;

const fuse_in_header& header_of(const fuse_buf& request) {
  return *static_cast<const fuse_in_header*>(request.mem);
}

/// Whether it waits for nothing but the catalog's lock, as every other request would.
bool is_quick(const fuse_buf& request) {
  switch (header_of(request).opcode) {
    case FUSE_INIT:
    case FUSE_LOOKUP:
    case FUSE_GETATTR:
    case FUSE_READLINK:
    case FUSE_GETXATTR:
    case FUSE_LISTXATTR:
    case FUSE_OPEN:
    case FUSE_FLUSH:
    case FUSE_RELEASE:
    case FUSE_READDIR:
    case FUSE_READDIRPLUS:
      return true;
    default:
      return false;
  }
}

/// These pull a file's dirty pages.
bool may_wait_for_others(const fuse_buf& request) {
  const std::uint32_t opcode = header_of(request).opcode;
  return opcode == FUSE_RENAME || opcode == FUSE_RENAME2 || opcode == FUSE_LSEEK;
}

}  // namespace

request_loop::request_loop(fuse_session* session)
    : session_{session}, ended_{::eventfd(0, EFD_CLOEXEC)} {
  const std::scoped_lock lock{mutex_};
  hand_over_lead();
}

request_loop::~request_loop() {
  // Only a signal gets the leader out of its read.
  struct sigaction wake {};
  wake.sa_handler = [](int) {};
  ::sigaction(SIGUSR1, &wake, nullptr);
  constexpr int retry_milliseconds = 10;
  for (pollfd ended{ended_fd(), POLLIN, 0}; ::poll(&ended, 1, retry_milliseconds) <= 0;) {
    const std::scoped_lock lock{mutex_};
    is_stopping_ = true;
    if (leader_) {
      ::pthread_kill(*leader_, SIGUSR1);
    }
  }
  std::unique_lock lock{mutex_};
  auto threads = std::move(threads_);
  lock.unlock();
  for (std::thread& each : threads) {
    each.join();
  }
}

fuse_buf request_loop::lead(buffer& memory) {
  while (!is_stopping_ || waiting_for_others_ > 0) {
    fuse_buf request{.mem = memory.release()};
    const int size = fuse_session_receive_buf(session_, &request);
    memory.reset(request.mem);
    if (size == -EINTR) {
      continue;
    }
    if (size <= 0) {
      break;
    }
    if (!is_quick(request)) {
      return request;
    }
    fuse_session_process_buf(session_, &request);
  }
  return {};
}

void request_loop::hand_over_lead() {
  leader_.reset();
  if (followers_ > 0) {
    lead_is_free_.notify_one();
    return;
  }
  try {
    threads_.emplace_back([this] { work(); });
  } catch (const std::system_error&) {
    // Out of threads: the first of the others to finish takes the lead.
    if (threads_.empty()) {
      throw;
    }
  }
}

void request_loop::serve_in_order(std::unique_lock<std::mutex>& lock, const fuse_buf& request) {
  const std::uint64_t inode = header_of(request).nodeid;
  write_queue* queue = header_of(request).opcode == FUSE_WRITE ? &writes_by_inode_[inode] : nullptr;
  if (queue != nullptr) {
    const std::uint64_t turn = queue->next_turn++;
    turn_passed_.wait(lock, [&] { return queue->current_turn == turn; });
  }
  lock.unlock();
  fuse_session_process_buf(session_, &request);
  lock.lock();
  if (queue != nullptr && ++queue->current_turn == queue->next_turn) {
    writes_by_inode_.erase(inode);
  } else if (queue != nullptr) {
    turn_passed_.notify_all();
  }
}

void request_loop::work() {
  std::unique_lock lock{mutex_};
  for (;;) {
    ++followers_;
    lead_is_free_.wait(lock, [&] { return !leader_ || has_ended_; });
    --followers_;
    if (has_ended_) {
      return;
    }
    leader_ = ::pthread_self();
    buffer memory{nullptr, std::free};
    if (!spare_buffers_.empty()) {
      memory = std::move(spare_buffers_.back());
      spare_buffers_.pop_back();
    }
    lock.unlock();
    const fuse_buf request = lead(memory);
    lock.lock();
    if (request.size == 0) {
      has_ended_ = true;
      leader_.reset();
      lead_is_free_.notify_all();
      ::eventfd_write(ended_.get(), 1);
      return;
    }
    const std::size_t waits = may_wait_for_others(request) ? 1 : 0;
    waiting_for_others_ += waits;
    hand_over_lead();
    serve_in_order(lock, request);
    waiting_for_others_ -= waits;
    if (spare_buffers_.size() < most_spare_buffers) {
      spare_buffers_.push_back(std::move(memory));
    }
  }
}

}  // namespace pleat::fs
