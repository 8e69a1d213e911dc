#pragma once

// The daemon's side of the control channel, by which commands such as `stats` reach a mounted
// store.

#include <list>
#include <mutex>
#include <thread>

#include "mounts/channel.hpp"

namespace pleat::tool {

/// Runs the jobs that commands send to a daemon, each on a thread of its own. Only root and the
/// daemon's own user may send any.
class control_server {
 public:
  using job_runner =
      std::function<job_result(const job&, const std::stop_token&, const progress_sink&)>;

  /// `end_mount` is called once a command has the result of its job_kind::stop.
  control_server(std::string mount_point, job_runner run, std::function<void()> end_mount);
  ~control_server();

  /// Opens the socket. Call it once.
  void listen(fs::file_identity store, dev_t mount_device);
  /// Serves the commands that come through the mount instead.
  [[nodiscard]] std::string answer(const fs::ioctl_call& call) { return relay_.answer(call); }

  /// The mount has ended: stops all jobs, and takes no more. The socket stays, as a sign that the
  /// store is about to be free.
  void stop_jobs();

  /// Gives the outcome of closing the volume to those who wait for it.
  void announce_end(const message& outcome);

 private:
  struct client {
    explicit client(channel its_link) : link{std::move(its_link)} {}

    channel link;
    std::atomic<bool> is_done = false;
    bool awaits_end = false;
    std::jthread thread;
  };

  void accept_clients();
  /// `may_wait` says whether the calling thread could serve the client itself.
  void admit(channel link, uid_t user, bool may_wait);
  void serve(client& caller, const std::stop_token& stop);
  void run_and_reply(client& caller, const job& work, const std::stop_token& stop);

  const std::string mount_point_;
  const job_runner run_;
  const std::function<void()> end_mount_;
  tunnel_relay relay_;
  fs::unique_fd listener_;
  std::mutex mutex_;
  bool has_ended_ = false;
  std::list<client> clients_;
  std::jthread acceptor_;
};

}  // namespace pleat::tool
