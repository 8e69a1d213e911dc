#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "commands/commands.hpp"
#include "mounts/control_client.hpp"
#include "store/errors.hpp"
#include "store/no_progress.hpp"
#include "store_access.hpp"

namespace pleat::tool {
namespace {

constexpr const char* busy_message =
    "it is busy; close its files and leave its directories (fuser -vm shows who has them)";

bool becomes_readable(int fd, int milliseconds) {
  pollfd state{fd, POLLIN, 0};
  return ::poll(&state, 1, milliseconds) > 0;
}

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
void run_fusermount(const std::filesystem::path& mount_point) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) {
    fs::throw_errno("cannot run fusermount3");
  }
  const fs::unique_fd reader{ends[0]};
  fs::unique_fd writer{ends[1]};
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_adddup2(&actions, writer.get(), STDERR_FILENO);
  const std::array<const char*, 5> words{"fusermount3", "-u", "--", mount_point.c_str(), nullptr};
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

void detach(const mount_entry& mount) {
  if (::umount2(mount.mount_point.c_str(), UMOUNT_NOFOLLOW) == 0) {
    return;
  }
  if (errno == EBUSY) {
    throw error{busy_message, std::errc::device_or_resource_busy};
  }
  if (errno != EPERM && errno != EACCES) {
    fs::throw_errno("cannot unmount");
  }
  run_fusermount(mount.mount_point);
}

/// While the volume is still mounted, data that finds no room is not yet lost.
void require_room_to_finish(const mount_entry& mount) {
  try {
    ask_daemon(mount, {job_kind::sync}, fs::no_progress);
  } catch (const error& failure) {
    // After any other failure, unmounting is all that is left to do. The daemon reports it again.
    if (fs::is_disk_full(failure)) {
      throw error{
          "the store's disk is too full for the last changes; free some of it, or delete "
          "files in the mount, and try again"};
    }
  }
}

[[noreturn]] void refuse_as_no_mount_point(const std::string& path) {
  const struct stat status = fs::status_at(path);
  auto meant = find_mount_of_store(fs::identity_of(status));
  meant = meant ? meant : find_mount(status.st_dev);
  throw error{"no pleat volume is mounted there" +
              (meant ? "; its mount point is " + meant->mount_point.string() : "")};
}

void unmount_and_wait(const std::string& typed) {
  const auto mount = find_mount_at(resolve(typed));
  if (!mount) {
    refuse_as_no_mount_point(typed);
  }
  require_room_to_finish(*mount);
  auto daemon = start_job(*mount, {job_kind::await_end});
  const fs::unique_fd process{
      daemon ? static_cast<int>(::syscall(SYS_pidfd_open, daemon->peer().pid, 0)) : -1};
  detach(*mount);
  if (!daemon) {
    print_message(typed + ": its daemon had died; the next mount recovers all that was synced");
    return;
  }
  constexpr int patience_milliseconds = 10'000;
  if (!becomes_readable(daemon->fd(), find_mount(mount->device) ? 200 : patience_milliseconds)) {
    print_message(typed + ": the volume is still mounted elsewhere; what was written is durable");
    return;
  }
  const job_result result = finish_job(*daemon, fs::no_progress);
  if (process) {
    becomes_readable(process.get(), -1);
  }
  print_output(result.output);
}

}  // namespace

exit_status unmount(const std::string& mount_point) {
  about(mount_point, [&] { unmount_and_wait(mount_point); });
  return exit_status::done;
}

}  // namespace pleat::tool
