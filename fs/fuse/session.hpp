#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "store/errors.hpp"

namespace pleat::fs {

class volume;

/// Throws, saying what to do, if this process cannot open /dev/fuse.
void require_fuse_device();

/// Sends libfuse's own messages to syslog from now on.
void send_fuse_messages_to_syslog();

/// A volume, mounted. Requests are served on threads of its own from construction to destruction,
/// which unmounts it if nobody else has.
class session {
 public:
  /// `options` are libfuse's, one in each string. Throws with libfuse's or fusermount3's reason.
  session(volume& files, const std::filesystem::path& mount_point,
          const std::vector<std::string>& options, log_sink log);
  ~session();

  /// Becomes readable when the volume has been unmounted.
  [[nodiscard]] int ended_fd() const;

  /// Fetches what the kernel has cached for files that are open. Call it before ending a session
  /// that is still mounted.
  void pull_open_files();

 private:
  struct state;
  std::unique_ptr<state> state_;
};

}  // namespace pleat::fs
