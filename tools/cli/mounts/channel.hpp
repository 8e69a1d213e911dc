#pragma once

// How commands reach a daemon: a Unix socket in the abstract namespace, which needs no writable
// directory and goes when the daemon does. Its name says which store and mount it serves, and ends
// in a random part, so that no other user can take it first. Each side checks who the other is.
// From another network namespace, the same messages go through the mount: see tunnel.hpp.

#include <sys/socket.h>

#include <vector>

#include "base/unique_fd.hpp"
#include "job.hpp"
#include "mounts/tunnel.hpp"
#include "transfer/real_files.hpp"

namespace pleat::tool {

struct daemon_address {
  fs::file_identity store;
  dev_t mount_device;
  std::string name;
};

/// Anyone can make a socket with such a name, so these are only claims.
[[nodiscard]] std::vector<daemon_address> list_daemons();

[[nodiscard]] fs::unique_fd listen_as_daemon(fs::file_identity store, dev_t mount_device);

/// The daemon greets with `progress`, whose text is its mount point, or refuses with `failure`. One
/// whose mount has ended hangs up instead. The client sends one job. The daemon sends any number of
/// `progress`, and then `output` or `failure`. For job_kind::await_end, `progress` means that the
/// volume has been unmounted.
enum class message_kind : std::uint8_t { job, progress, output, failure };

struct message {
  message_kind kind;
  /// A job's fields; bytes done and in all; an exit status; an errno.
  std::array<std::uint64_t, 4> numbers{};
  std::string text;
};

[[nodiscard]] message to_message(const job& work);
[[nodiscard]] job to_job(const message& received);
[[nodiscard]] message to_message(const std::exception& failure);
void throw_if_failure(const message& received);

class channel {
 public:
  explicit channel(fs::unique_fd socket) : socket_{std::move(socket)} {}
  explicit channel(std::unique_ptr<tunnel> through_mount) : tunnel_{std::move(through_mount)} {}

  /// Empty if nothing there takes a connection at once.
  [[nodiscard]] static std::optional<channel> connect(const daemon_address& address);

  [[nodiscard]] bool is_socket() const { return !tunnel_; }
  // These three are for a socket.
  [[nodiscard]] ucred peer() const;
  [[nodiscard]] int fd() const { return socket_.get(); }
  /// Waits up to that long for a message, or for the other side to go.
  [[nodiscard]] bool has_news(std::chrono::milliseconds patience) const;

  /// Returns false if the other side has gone.
  bool send(const message& out);
  /// Empty if the other side has gone.
  [[nodiscard]] std::optional<message> receive();

 private:
  bool receive_all(void* out, std::size_t size);

  fs::unique_fd socket_;
  std::unique_ptr<tunnel> tunnel_;
};

}  // namespace pleat::tool
