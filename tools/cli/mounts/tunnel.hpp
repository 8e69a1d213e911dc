#pragma once

// The way to a daemon from another network namespace, where its socket cannot be seen: the bytes of
// a connection travel in ioctl calls on the mount.

#include <chrono>
#include <map>
#include <mutex>

#include "base/unique_fd.hpp"
#include "fuse/session.hpp"

namespace pleat::tool {

/// A command's end of one connection. It keeps the mount busy.
class tunnel {
 public:
  /// Empty if no daemon answers at that path. Throws if one does, but cannot take a connection.
  [[nodiscard]] static std::unique_ptr<tunnel> open(const std::filesystem::path& mount_point);

  explicit tunnel(fs::unique_fd mount) : mount_{std::move(mount)} {}
  ~tunnel();
  tunnel(const tunnel&) = delete;
  tunnel& operator=(const tunnel&) = delete;

  /// These return false if the daemon has hung up.
  bool send(std::string_view data);
  bool receive(void* out, std::size_t size);

 private:
  /// Sends `data`, and takes whatever the daemon says within a moment.
  bool exchange(std::string_view data, bool hangs_up = false);

  fs::unique_fd mount_;
  std::uint64_t connection_ = 0;
  std::string received_;
};

/// The daemon's end of all such connections. Each is relayed to a socket.
///
/// Thread-safe.
class tunnel_relay {
 public:
  /// `accept` takes the far end of a new connection's socket, and the user who made it.
  explicit tunnel_relay(std::function<void(fs::unique_fd, uid_t)> accept)
      : accept_{std::move(accept)} {}

  /// An `ioctl_handler`.
  [[nodiscard]] std::string answer(const fs::ioctl_call& call);

 private:
  struct connection {
    std::shared_ptr<fs::unique_fd> socket;
    uid_t user;
    std::chrono::steady_clock::time_point last_used;
  };

  std::uint64_t connect(uid_t user);
  std::shared_ptr<fs::unique_fd> socket_of(std::uint64_t number, uid_t user);

  const std::function<void(fs::unique_fd, uid_t)> accept_;
  std::mutex mutex_;
  std::uint64_t last_number_ = 0;
  std::map<std::uint64_t, connection> connections_;
};

}  // namespace pleat::tool
