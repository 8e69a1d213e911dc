#include "mounts/daemon.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/signalfd.h>
#include <syslog.h>

#include <csignal>

#include "fuse/session.hpp"
#include "mounts/control_server.hpp"
#include "mounts/mount_table.hpp"
#include "store/printable.hpp"
#include "volume/volume.hpp"

namespace pleat::tool {
namespace {

sigset_t stop_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int each : {SIGTERM, SIGINT, SIGHUP}) {
    sigaddset(&signals, each);
  }
  return signals;
}

/// Returns whether it was a signal that ended the wait, so that the volume is still mounted.
bool wait_for_end(const fs::session& mounted) {
  const sigset_t signals = stop_signals();
  const fs::unique_fd signalled{::signalfd(-1, &signals, SFD_CLOEXEC)};
  std::array<pollfd, 2> events{{{mounted.ended_fd(), POLLIN, 0}, {signalled.get(), POLLIN, 0}}};
  while (::poll(events.data(), events.size(), -1) <= 0) {
  }
  return events[0].revents == 0;
}

/// Lets go of the caller's terminal, pipes and directory, which it would otherwise keep busy.
void detach() {
  const fs::unique_fd nothing{::open("/dev/null", O_RDWR | O_CLOEXEC)};
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    ::dup2(nothing.get(), stream);
  }
  if (::chdir("/") != 0) {
    fs::throw_errno("/");
  }
  fs::send_fuse_messages_to_syslog();
}

[[noreturn]] void be_daemon(const std::function<void(const std::function<void()>&)>& daemon,
                            channel parent) {
  ::setsid();
  ::close_range(STDERR_FILENO + 1, parent.fd() - 1, 0);
  ::close_range(parent.fd() + 1, ~0U, 0);
  ::openlog("pleat", LOG_PID, LOG_DAEMON);
  exit_status status = exit_status::done;
  try {
    daemon([&] {
      detach();
      parent.send({message_kind::output});
    });
  } catch (const std::exception& failure) {
    log_to_syslog(failure.what());
    parent.send(to_message(failure));
    status = exit_status::failed;
  }
  std::exit(static_cast<int>(status));
}

}  // namespace

void block_stop_signals() {
  const sigset_t signals = stop_signals();
  ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
}

void log_to_syslog(std::string_view message) {
  ::syslog(LOG_ERR, "%s", fs::printable(message).c_str());
}

void serve_mount(fs::volume& files, const std::filesystem::path& store,
                 const std::filesystem::path& mount_point, const mount_options& options,
                 const std::function<void()>& on_mounted) {
  const fs::file_identity store_id = fs::identity_of(fs::status_at(store));
  std::vector<std::string> fuse_options{"fsname=" + store.string()};
  fuse_options.insert(fuse_options.end(), options.fuse.begin(), options.fuse.end());
  std::optional<fs::session> mounted{std::in_place, files, mount_point, fuse_options,
                                     options.volume.log};
  const auto entry = find_mount_at(mount_point);
  if (!entry) {
    throw error{"the new mount is not in /proc/self/mountinfo"};
  }
  control_server control{files, store_id, entry->device};
  on_mounted();

  if (wait_for_end(*mounted)) {
    mounted->pull_open_files();
  }
  mounted.reset();
  files.prepare_to_close();
  control.stop_jobs();
  try {
    files.close();
  } catch (const std::exception& failure) {
    control.announce_end(to_message(failure));
    throw;
  }
  const std::uint64_t left = options.volume.read_only ? 0 : files.unsettled_bytes();
  control.announce_end({.kind = message_kind::output,
                        .text = left == 0 ? ""
                                          : format_size(left) +
                                                " is not settled yet; the next mount or pleat "
                                                "compact will shrink it\n"});
}

void run_in_background(const std::function<void(const std::function<void()>&)>& daemon) {
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    fs::throw_errno("cannot start the daemon");
  }
  fs::unique_fd parent_end{ends[0]};
  fs::unique_fd child_end{ends[1]};
  const pid_t child = ::fork();
  if (child < 0) {
    fs::throw_errno("cannot start the daemon");
  }
  if (child == 0) {
    parent_end.reset();
    be_daemon(daemon, channel{std::move(child_end)});
  }
  child_end.reset();
  const auto outcome = channel{std::move(parent_end)}.receive();
  if (!outcome) {
    throw error{"the daemon died while starting"};
  }
  throw_if_failure(*outcome);
}

}  // namespace pleat::tool
