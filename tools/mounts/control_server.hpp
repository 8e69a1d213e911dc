#pragma once

#include <list>
#include <mutex>
#include <thread>

#include "mounts/channel.hpp"

namespace pleat::tool {

/// Runs the jobs that commands send to a daemon, each on a thread of its own. Only root and the
/// daemon's own user may send any.
class control_server {
 public:
  control_server(fs::volume& files, fs::file_identity store, dev_t mount_device);
  ~control_server();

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
  void serve(client& caller, const std::stop_token& stop);

  fs::volume& files_;
  fs::unique_fd listener_;
  std::mutex mutex_;
  bool has_ended_ = false;
  std::list<client> clients_;
  std::thread acceptor_;
};

}  // namespace pleat::tool
