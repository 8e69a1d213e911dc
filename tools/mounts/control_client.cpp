#include "mounts/control_client.hpp"

#include <fcntl.h>

namespace pleat::tool {

std::optional<channel> start_job(const mount_entry& mount, const job& work) {
  for (const daemon_address& address : list_daemons()) {
    auto daemon = address.mount_device == mount.device ? channel::connect(address) : std::nullopt;
    if (!daemon || (daemon->peer().uid != mount.owner && daemon->peer().uid != 0)) {
      continue;
    }
    // The kernel reuses device numbers at once, so this may be the daemon of an earlier mount.
    // One whose mount has ended does not greet.
    const auto greeting = daemon->receive();
    if (!greeting) {
      continue;
    }
    throw_if_failure(*greeting);
    daemon->send(to_message(work));
    return daemon;
  }
  return std::nullopt;
}

job_result finish_job(channel& daemon, const progress_sink& progress) {
  while (auto reply = daemon.receive()) {
    throw_if_failure(*reply);
    if (reply->kind == message_kind::output) {
      return {static_cast<exit_status>(reply->numbers[0]), std::move(reply->text)};
    }
    progress(reply->numbers[0], reply->numbers[1]);
  }
  throw error{"its daemon stopped before it had finished; see the system log"};
}

job_result ask_daemon(const mount_entry& mount, const job& work, const progress_sink& progress) {
  if (const fs::unique_fd root{::open(mount.mount_point.c_str(), O_RDONLY | O_CLOEXEC)}) {
    ::syncfs(root.get());
  }
  auto daemon = start_job(mount, work);
  if (!daemon) {
    throw error{"its daemon cannot be reached; if that has died, run pleat unmount",
                std::errc::not_connected};
  }
  return finish_job(*daemon, progress);
}

}  // namespace pleat::tool
