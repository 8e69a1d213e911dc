// `pleat unmount`: ends a mount, and waits until all its data is durable.

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "base/errors.hpp"
#include "commands/commands.hpp"
#include "mounts/control_client.hpp"
#include "mounts/processes.hpp"
#include "store_access.hpp"

namespace pleat::tool {
namespace {

constexpr const char* busy_message =
    "it is busy; close its files and leave its directories (fuser -vm shows who has them), or use "
    "-f";

std::string explain_fusermount(const std::string& complaint) {
  if (complaint.find("busy") != std::string::npos) {
    return busy_message;
  }
  // A system makes the link when it boots, so a chroot may lack it.
  if (complaint.find("/etc/mtab: No such file") != std::string::npos) {
    return "fusermount3 needs /etc/mtab; as root, run: ln -s /proc/self/mounts /etc/mtab";
  }
  return complaint.substr(0, complaint.find('\n'));
}

/// An ordinary user may unmount only through the setuid helper.
void run_fusermount(const std::filesystem::path& mount_point, bool is_lazy) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) {
    fs::throw_errno("cannot run fusermount3");
  }
  const fs::unique_fd reader{ends[0]};
  fs::unique_fd writer{ends[1]};
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_adddup2(&actions, writer.get(), STDERR_FILENO);
  const std::array<const char*, 5> words{"fusermount3", is_lazy ? "-uz" : "-u", "--",
                                         mount_point.c_str(), nullptr};
  pid_t child = 0;
  const int failure = ::posix_spawnp(&child, words[0], &actions, nullptr,
                                     const_cast<char* const*>(words.data()), environ);
  ::posix_spawn_file_actions_destroy(&actions);
  if (failure != 0) {
    fs::throw_errno("cannot run fusermount3", failure);
  }
  writer.reset();
  int status = 0;
  ::waitpid(child, &status, 0);
  if (status == 0) {
    return;
  }
  std::string reason(4096, '\0');
  reason.resize(std::max<ssize_t>(::read(reader.get(), reason.data(), reason.size()), 0));
  throw error{explain_fusermount(reason)};
}

/// With `is_lazy`, it does so even if the mount is busy.
void detach(const mount_entry& mount, bool is_lazy) {
  if (::umount2(mount.mount_point.c_str(), UMOUNT_NOFOLLOW | (is_lazy ? MNT_DETACH : 0)) == 0) {
    return;
  }
  if (errno == EBUSY) {
    throw error{busy_message, std::errc::device_or_resource_busy};
  }
  if (errno != EPERM && errno != EACCES) {
    fs::throw_errno("cannot unmount");
  }
  run_fusermount(mount.mount_point, is_lazy);
}

/// While the volume is still mounted, data that finds no room is not yet lost.
void require_room_to_finish(const mount_entry& mount) {
  try {
    ask_daemon(mount, {job_kind::sync}, fs::ignore_progress);
  } catch (const error& failure) {
    // After any other failure, unmounting is all that is left to do. The daemon reports it again.
    if (fs::is_disk_full(failure)) {
      throw error{
          "the store's disk is too full for the last changes; free some of it, or delete "
          "files in the mount, and try again"};
    }
    if (fs::is_shortage(failure)) {
      throw error{std::string{failure.what()} + "; raise its daemon's limits, and try again"};
    }
  }
}

/// The daemon of a store, or of what used to be a mount point.
std::optional<known_daemon> find_serving_daemon(const std::string& path) {
  const auto daemon = find_daemon_of_store(fs::status_at(path));
  return daemon && daemon->is_serving ? daemon : find_daemon_from(resolve(path));
}

[[noreturn]] void refuse_as_no_mount_point(const std::string& path) {
  const struct stat status = fs::status_at(path);
  auto meant = find_mount_of_store(status);
  meant = meant ? meant : find_mount(status.st_dev);
  if (const auto hidden = meant ? std::nullopt : find_serving_daemon(path)) {
    throw error{explain_hidden_mount(hidden->address.mount_device, path)};
  }
  throw error{"no pleat volume is mounted there" +
              (meant ? "; its mount point is " + meant->mount_point.string() : "")};
}

/// Hears from a daemon when its mount has ended, and then how closing the store went.
class end_watch {
 public:
  /// `link` has been sent job_kind::await_end.
  explicit end_watch(std::optional<channel> link)
      // A tunnel would keep the mount from ending.
      : link_{link && link->is_socket() ? std::move(link) : std::nullopt},
        process_{link_ ? static_cast<int>(::syscall(SYS_pidfd_open, link_->peer().pid, 0)) : -1} {}

  explicit operator bool() const { return link_.has_value(); }
  [[nodiscard]] bool mount_ends_within(std::chrono::milliseconds time) const {
    return link_->has_news(time);
  }

  void wait_for_exit() {
    const job_result result = finish_job(*link_, fs::ignore_progress);
    if (pollfd exited{process_.get(), POLLIN, 0}; process_) {
      ::poll(&exited, 1, -1);
    }
    print_output(result.output);
  }

 private:
  std::optional<channel> link_;
  fs::unique_fd process_;
};

/// For a daemon that could be reached only through its mount. All that was written is durable
/// already, so this only spares the next command a wait.
void wait_for_store(const mount_entry& mount) {
  try {
    static_cast<void>(lock_store(mount.source, store_use::read));
  } catch (const error&) {
    return;  // It cannot be seen from here, or is still mounted elsewhere.
  }
}

/// True if no other mount point and no process can be seen to hold the mount.
bool seems_unused(const mount_entry& mount) {
  return !find_mount(mount.device) && describe_users_of_mount(mount.device).empty();
}

void unmount_and_wait(const mount_entry& mount, const std::string& typed) {
  using namespace std::chrono_literals;
  require_room_to_finish(mount);
  end_watch daemon{start_job(mount, {job_kind::await_end})};
  const bool had_died = !daemon && is_disconnected(mount);
  if (!daemon && !had_died) {
    ask_daemon(mount, {job_kind::sync}, fs::ignore_progress);
  }
  detach(mount, false);
  if (had_died) {
    print_message(typed + ": its daemon had died; the next mount recovers all that was synced");
  } else if (!daemon) {
    wait_for_store(mount);
  } else if (daemon.mount_ends_within(200ms) ||
             (seems_unused(mount) && daemon.mount_ends_within(1s))) {
    daemon.wait_for_exit();
  } else if (const auto other = find_mount(mount.device)) {
    print_message(typed + ": what was written is durable, but the volume is still mounted at " +
                  other->mount_point.string());
  } else {
    print_message(typed + ": what was written is durable; " +
                  explain_hidden_mount(mount.device, typed));
  }
}

/// Has the daemon turn its writers away, make everything durable and end. `Daemon` is a mount or a
/// known daemon.
template <typename Daemon>
void stop_daemon(const Daemon& daemon) {
  end_watch watch{start_job(daemon, {job_kind::await_end})};
  if (auto link = start_job(daemon, {job_kind::stop})) {
    finish_job(*link, fs::ignore_progress);
  }
  if (watch) {
    watch.wait_for_exit();
  }
}

void unmount_by_force(const mount_entry& mount) {
  const bool was_served = !is_disconnected(mount);
  if (was_served) {
    require_room_to_finish(mount);
    if (!has_daemon(mount)) {
      ask_daemon(mount, {job_kind::sync}, fs::ignore_progress);  // This says why not.
    }
    stop_daemon(mount);
  }
  // The daemon unmounts only its own mount point, in its own namespace.
  if (const auto left = find_mount_at(mount.mount_point); left && left->device == mount.device) {
    detach(mount, true);
  }
  if (was_served) {
    wait_for_store(mount);  // While the mount can still be seen, this would return at once.
  }
}

void unmount_at(const std::string& typed, bool forces) {
  auto mount = find_mount_at(resolve(typed));
  if (!mount && forces) {
    mount = find_mount_of_store(fs::status_at(typed));
  }
  if (mount) {
    forces ? unmount_by_force(*mount) : unmount_and_wait(*mount, typed);
  } else if (const auto hidden = forces ? find_serving_daemon(typed) : std::nullopt) {
    stop_daemon(*hidden);
  } else {
    refuse_as_no_mount_point(typed);
  }
}

}  // namespace

exit_status unmount(const unmount_arguments& arguments) {
  with_context(arguments.path, [&] { unmount_at(arguments.path, arguments.forces); });
  return exit_status::done;
}

}  // namespace pleat::tool
