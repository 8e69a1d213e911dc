#pragma once

// How a command finds a daemon, and has it run a job.

#include "mounts/channel.hpp"
#include "mounts/mount_table.hpp"

namespace pleat::tool {

/// A daemon that has answered at its socket.
struct known_daemon {
  daemon_address address;
  /// Zero if it is in a PID namespace that cannot be seen from here.
  pid_t process;
  /// Otherwise its mount has ended, and it is closing its store.
  bool is_serving;
  /// Where it mounted its volume, if it says.
  std::filesystem::path mount_point;
};

/// The daemon that has a store open, if it is in this network namespace.
[[nodiscard]] std::optional<known_daemon> find_daemon_of_store(const struct stat& store);
/// One that mounted its volume at a resolved path and still serves it, perhaps only elsewhere.
[[nodiscard]] std::optional<known_daemon> find_daemon_from(
    const std::filesystem::path& mount_point);

/// Whether the daemon of a mount answers, at its socket or through the mount.
[[nodiscard]] bool has_daemon(const mount_entry& mount);

/// Connects to the daemon of a mount, and sends it a job. Empty if the mount has no daemon.
[[nodiscard]] std::optional<channel> start_job(const mount_entry& mount, const job& work);
[[nodiscard]] std::optional<channel> start_job(const known_daemon& daemon, const job& work);

/// Waits for the job's result, and throws its failure.
job_result finish_job(channel& daemon, const progress_sink& progress);

/// Has the kernel hand over its cached writes, and then runs the job in the mount's daemon.
job_result ask_daemon(const mount_entry& mount, const job& work, const progress_sink& progress);

}  // namespace pleat::tool
