#pragma once

#include "mounts/channel.hpp"
#include "mounts/mount_table.hpp"

namespace pleat::tool {

/// Connects to the daemon of a mount, and sends it a job. Empty if the mount has no daemon.
[[nodiscard]] std::optional<channel> start_job(const mount_entry& mount, const job& work);

/// Waits for the job's result, and throws its failure.
job_result finish_job(channel& daemon, const progress_sink& progress);

/// Has the kernel hand over its cached writes, and then runs the job in the mount's daemon.
job_result ask_daemon(const mount_entry& mount, const job& work, const progress_sink& progress);

}  // namespace pleat::tool
