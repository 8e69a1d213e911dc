#include "mounts/control_server.hpp"

#include <poll.h>

#include <utility>

#include "base/worker_pool.hpp"

namespace pleat::tool {
namespace {

bool has_hung_up(const channel& link) {
  pollfd state{link.fd(), POLLRDHUP, 0};
  return ::poll(&state, 1, 0) > 0;
}

}  // namespace

control_server::control_server(std::string mount_point, job_runner run,
                               std::function<void()> end_mount)
    : mount_point_{std::move(mount_point)},
      run_{std::move(run)},
      end_mount_{std::move(end_mount)},
      relay_{[this](fs::unique_fd socket, uid_t user) {
        admit(channel{std::move(socket)}, user, false);
      }} {}

control_server::~control_server() {
  stop_jobs();
  if (acceptor_.joinable()) {
    ::shutdown(listener_.get(), SHUT_RDWR);
    acceptor_.join();
  }
}

void control_server::listen(fs::file_identity store, dev_t mount_device) {
  listener_ = listen_as_daemon(store, mount_device);
  acceptor_ = fs::required_thread([this] { accept_clients(); });
}

void control_server::accept_clients() {
  for (;;) {
    fs::unique_fd socket{::accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC)};
    if (!socket) {
      pollfd listening{listener_.get(), POLLRDHUP, 0};
      constexpr int retry_milliseconds = 100;
      if (errno == EINVAL || ::poll(&listening, 1, retry_milliseconds) > 0) {
        return;  // The listener has been shut down.
      }
      continue;
    }
    channel link{std::move(socket)};
    const uid_t user = link.peer().uid;
    try {
      admit(std::move(link), user, true);
    } catch (const std::bad_alloc&) {
      continue;  // The command finds that it was hung up on.
    }
  }
}

void control_server::admit(channel link, uid_t user, bool may_wait) {
  const std::scoped_lock lock{mutex_};
  if (has_ended_) {
    return;
  }
  if (user != 0 && user != ::geteuid()) {
    link.send({message_kind::failure, {EPERM}, "only its owner or root may do that"});
    return;
  }
  clients_.remove_if([](const client& each) {
    return each.is_done && (!each.awaits_end || has_hung_up(each.link));
  });
  client& caller = clients_.emplace_back(std::move(link));
  const auto attend = [this, &caller](const std::stop_token& stop) {
    try {
      serve(caller, stop);
    } catch (const std::bad_alloc&) {
      ::shutdown(caller.link.fd(), SHUT_RDWR);
    }
    caller.is_done = true;
  };
  try {
    caller.thread = std::jthread{attend};
  } catch (const std::exception&) {
    if (may_wait) {
      attend({});  // With no thread to be had, other commands wait their turn.
    } else {
      caller.link.send({message_kind::failure, {EAGAIN}, "its daemon can start no more threads"});
      clients_.pop_back();
    }
  }
}

void control_server::serve(client& caller, const std::stop_token& stop) {
  // A client that neither sends nor reads must not keep the daemon from ending.
  const timeval patience{.tv_sec = 10};
  ::setsockopt(caller.link.fd(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
  ::setsockopt(caller.link.fd(), SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
  caller.link.send({message_kind::progress, {}, mount_point_});
  const auto request = caller.link.receive();
  if (!request) {
    return;
  }
  const job work = to_job(*request);
  if (work.kind == job_kind::await_end) {
    caller.awaits_end = true;
    return;
  }
  run_and_reply(caller, work, stop);
  if (work.kind == job_kind::stop) {
    static_cast<void>(
        caller.link.receive());  // The reply may need the mount, so await the hang-up.
    end_mount_();
  }
}

void control_server::run_and_reply(client& caller, const job& work, const std::stop_token& stop) {
  std::stop_source cancel;
  const std::stop_callback on_stop{stop, [&] { cancel.request_stop(); }};
  const auto report = [&](std::uint64_t done, std::uint64_t total) {
    if (!caller.link.send({message_kind::progress, {done, total}})) {
      cancel.request_stop();
    }
  };
  try {
    job_result result = run_(work, cancel.get_token(), report);
    if (cancel.stop_requested()) {
      throw error{"it was unmounted before this had finished"};
    }
    caller.link.send({message_kind::output,
                      {static_cast<std::uint64_t>(result.status)},
                      std::move(result.output)});
  } catch (const std::exception& failure) {
    caller.link.send(to_message(failure));
  }
}

void control_server::stop_jobs() {
  const std::scoped_lock lock{mutex_};
  if (std::exchange(has_ended_, true)) {
    return;
  }
  for (client& each : clients_) {
    each.thread.request_stop();
  }
  for (client& each : clients_) {
    each.thread = {};
    if (each.awaits_end) {
      each.link.send({message_kind::progress});
    }
  }
}

void control_server::announce_end(const message& outcome) {
  const std::scoped_lock lock{mutex_};
  for (client& each : clients_) {
    if (each.awaits_end) {
      each.link.send(outcome);
    }
  }
}

}  // namespace pleat::tool
