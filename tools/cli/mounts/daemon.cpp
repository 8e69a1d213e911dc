#include "mounts/daemon.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <syslog.h>

#include <csignal>

#include "base/printable.hpp"
#include "fuse/session.hpp"
#include "mounts/control_server.hpp"
#include "mounts/mount_table.hpp"
#include "mounts/remount.hpp"
#include "volume/volume.hpp"

namespace pleat::tool {
namespace {

sigset_t stop_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int each : {SIGTERM, SIGINT, SIGHUP, SIGXCPU}) {
    sigaddset(&signals, each);
  }
  return signals;
}

bool is_readable(const fs::unique_fd& descriptor) {
  pollfd state{descriptor.get(), POLLIN, 0};
  return ::poll(&state, 1, 0) > 0;
}

/// Returns whether it was a signal that ended the wait, so that the volume is still mounted.
bool wait_for_end(const fs::session& mounted, const fs::unique_fd& signalled) {
  std::array<pollfd, 2> events{{{mounted.ended_fd(), POLLIN, 0}, {signalled.get(), POLLIN, 0}}};
  while (::poll(events.data(), events.size(), -1) <= 0) {
    std::this_thread::sleep_for(std::chrono::milliseconds{10});
  }
  return events[0].revents == 0;
}

void adjust_limits() {
  if (rlimit files{}; ::getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    ::setrlimit(RLIMIT_NOFILE, &files);
  }
  // The hard limit kills outright. The soft one sends SIGXCPU, which ends the mount in good order.
  if (rlimit time{}; ::getrlimit(RLIMIT_CPU, &time) == 0 && time.rlim_max != RLIM_INFINITY) {
    constexpr rlim_t seconds_to_finish = 10;
    time.rlim_cur =
        std::min(time.rlim_cur, time.rlim_max - std::min(seconds_to_finish, time.rlim_max / 2));
    ::setrlimit(RLIMIT_CPU, &time);
  }
  // Otherwise a thread's stack is as small, or as large, as RLIMIT_STACK.
  constexpr std::size_t stack_size = 2 << 20;
  pthread_attr_t attributes;
  ::pthread_attr_init(&attributes);
  ::pthread_attr_setstacksize(&attributes, stack_size);
  ::pthread_setattr_default_np(&attributes);
  ::pthread_attr_destroy(&attributes);
}

/// Runs the jobs that commands send: those for the volume, and those for the session.
class daemon_jobs {
 public:
  daemon_jobs(fs::volume& files, const mount_options& options) : files_{files}, options_{options} {}

  /// Waits for a job that is using the previous session.
  void set_session(std::weak_ptr<fs::session> session) {
    const std::scoped_lock lock{mutex_};
    session_ = std::move(session);
  }

  job_result operator()(const job& work, const std::stop_token& stop,
                        const progress_sink& progress) {
    if (work.kind != job_kind::stop && work.kind != job_kind::remount) {
      return run_job(files_, work, stop, progress);
    }
    const std::scoped_lock lock{mutex_};
    const auto session = session_.lock();
    if (work.kind == job_kind::remount && session) {
      session->change_options(options_after_remount(options_, work.options).fuse);
      return {};
    }
    if (session) {
      session->stop_writers();
    }
    files_.sync();
    return {};
  }

 private:
  fs::volume& files_;
  const mount_options& options_;
  std::mutex mutex_;
  std::weak_ptr<fs::session> session_;
};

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
  // A mount that its user has given up on must not appear later.
  ::prctl(PR_SET_PDEATHSIG, SIGTERM);
  if (parent.has_news({})) {
    std::exit(static_cast<int>(exit_status::failed));
  }
  ::close_range(STDERR_FILENO + 1, parent.fd() - 1, 0);
  ::close_range(parent.fd() + 1, ~0U, 0);
  ::openlog("pleat", LOG_PID, LOG_DAEMON);
  exit_status status = exit_status::done;
  try {
    daemon([&] {
      detach();
      ::prctl(PR_SET_PDEATHSIG, 0);
      if (!parent.send({message_kind::output})) {
        ::kill(::getpid(), SIGTERM);
      }
    });
  } catch (const std::exception& failure) {
    log_to_syslog(failure.what());
    parent.send(to_message(failure));
    status = exit_status::failed;
  }
  std::exit(static_cast<int>(status));
}

}  // namespace

void prepare_to_serve() {
  const sigset_t signals = stop_signals();
  ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);  // The write fails instead.
  adjust_limits();
}

void log_to_syslog(std::string_view message) {
  ::syslog(LOG_ERR, "%s", fs::printable(message).c_str());
}

void serve_mount(fs::volume& files, const std::filesystem::path& store,
                 const std::filesystem::path& mount_point, const mount_options& options,
                 const std::function<void()>& on_mounted) {
  const fs::file_identity store_id = fs::identity_of(fs::status_at(store));
  const sigset_t signals = stop_signals();
  const fs::unique_fd signalled{fs::require_success(::signalfd(-1, &signals, SFD_CLOEXEC))};
  if (is_readable(signalled)) {
    files.close();
    throw error{"interrupted before it was mounted", std::errc::interrupted};
  }

  daemon_jobs jobs{files, options};
  control_server control{mount_point, std::ref(jobs), [] { ::kill(::getpid(), SIGTERM); }};
  std::vector<std::string> fuse_options{"fsname=" + store.string()};
  fuse_options.insert(fuse_options.end(), options.fuse.begin(), options.fuse.end());
  {
    const auto mounted = std::make_shared<fs::session>(
        files, mount_point, fuse_options, options.volume.log,
        [&](const fs::ioctl_call& call) { return control.answer(call); });
    const auto entry = find_mount_at(mount_point);
    if (!entry) {
      throw error{"the new mount is not in /proc/self/mountinfo"};
    }
    jobs.set_session(mounted);
    control.listen(store_id, entry->device);
    on_mounted();

    const bool is_still_mounted = wait_for_end(*mounted, signalled);
    jobs.set_session({});
    if (is_still_mounted) {
      mounted->stop_writers();
    }
    // After a lazy unmount, or one in this namespace alone, another mount may be there by now.
    if (!lies_on(mount_point, entry->device)) {
      mounted->leave_mount_point();
    }
  }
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
