#include "mounts/control_server.hpp"

#include <poll.h>

#include <utility>

namespace pleat::tool {
namespace {

bool has_hung_up(const channel& link) {
  pollfd state{link.fd(), POLLRDHUP, 0};
  return ::poll(&state, 1, 0) > 0;
}

}  // namespace

control_server::control_server(fs::volume& files, fs::file_identity store, dev_t mount_device)
    : files_{files}, listener_{listen_as_daemon(store, mount_device)}, acceptor_{[this] {
        accept_clients();
      }} {}

control_server::~control_server() {
  stop_jobs();
  ::shutdown(listener_.get(), SHUT_RDWR);
  acceptor_.join();
}

void control_server::accept_clients() {
  for (;;) {
    fs::unique_fd socket{::accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC)};
    if (!socket) {
      if (errno == EINVAL) {
        return;  // The listener has been shut down.
      }
      std::this_thread::sleep_for(std::chrono::milliseconds{100});  // Out of descriptors, perhaps.
      continue;
    }
    channel link{std::move(socket)};
    const std::scoped_lock lock{mutex_};
    if (has_ended_) {
      continue;
    }
    if (const uid_t user = link.peer().uid; user != 0 && user != ::geteuid()) {
      link.send({message_kind::failure, {EPERM}, "only its owner or root may do that"});
      continue;
    }
    clients_.remove_if([](const client& each) {
      return each.is_done && (!each.awaits_end || has_hung_up(each.link));
    });
    client& caller = clients_.emplace_back(std::move(link));
    caller.thread = std::jthread{[this, &caller](const std::stop_token& stop) {
      serve(caller, stop);
      caller.is_done = true;
    }};
  }
}

void control_server::serve(client& caller, const std::stop_token& stop) {
  // A client that neither sends nor reads must not keep the daemon from ending.
  const timeval patience{.tv_sec = 10};
  ::setsockopt(caller.link.fd(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
  ::setsockopt(caller.link.fd(), SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
  caller.link.send({message_kind::progress});
  const auto request = caller.link.receive();
  if (!request) {
    return;
  }
  const job work = to_job(*request);
  if (work.kind == job_kind::await_end) {
    caller.awaits_end = true;
    return;
  }
  std::stop_source cancel;
  const std::stop_callback on_stop{stop, [&] { cancel.request_stop(); }};
  const auto report = [&](std::uint64_t done, std::uint64_t total) {
    if (!caller.link.send({message_kind::progress, {done, total}})) {
      cancel.request_stop();
    }
  };
  try {
    job_result result = run_job(files_, work, cancel.get_token(), report);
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
    each.thread.join();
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
