#pragma once

// The way into this layer: mounting a volume, serving it and unmounting it.

#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/errors.hpp"

namespace pleat::fs {

class volume;

/// Throws, saying what to do, if this process cannot open /dev/fuse.
void require_fuse_device();

/// Sends libfuse's own messages to syslog from now on.
void send_fuse_messages_to_syslog();

struct ioctl_call {
  unsigned command;
  uid_t user;
  std::string_view input;
  /// Whether the caller has got a signal since it made the call.
  std::function<bool()> is_interrupted;
};

/// Returns the call's output, or refuses; with ENOTTY for a command that it does not know.
using ioctl_handler = std::function<std::string(const ioctl_call&)>;

/// A volume, mounted. Requests are served on threads of its own from construction to destruction,
/// which unmounts it if nobody else has.
class session {
 public:
  /// `options` are libfuse's, one in each string. Throws with libfuse's or fusermount3's reason.
  session(volume& files, const std::filesystem::path& mount_point,
          const std::vector<std::string>& options, log_sink log, ioctl_handler answer_ioctl);
  ~session();

  /// Becomes readable when the volume has been unmounted.
  [[nodiscard]] int ended_fd() const;

  /// Takes over the options of a remount that are the daemon's to honour.
  void change_options(const std::vector<std::string>& options);

  /// Makes every later `write` call fail, and fetches what the kernel has cached of the earlier
  /// ones. Call it before ending a session that is still mounted.
  void stop_writers();

  /// Ends the session without touching its mount point, where something else may be by now.
  void leave_mount_point();

 private:
  struct state;
  std::unique_ptr<state> state_;
};

}  // namespace pleat::fs
