#include "fuse/session.hpp"

#include <sys/mman.h>
#include <syslog.h>

#include <thread>

#include "base/clock.hpp"
#include "base/unique_fd.hpp"
#include "fuse/adapter.hpp"
#include "fuse/raw_messages.hpp"
#include "fuse/request_loop.hpp"

namespace pleat::fs {
namespace {

void on_init(void* user_data, fuse_conn_info* connection) {
  // The whole list, since libfuse's defaults vary with its version. Left out on purpose:
  //   ASYNC_DIO                         a read during such a write can leave old bytes cached
  //   ATOMIC_O_TRUNC, HANDLE_KILLPRIV   O_TRUNC must come as a setattr, with its mark for setuid
  //   AUTO_INVAL_DATA                   every change comes through the kernel
  //   READDIRPLUS_AUTO                  one more lookup costs as much as dozens of attributes
  //   SPLICE_READ, OVER_IO_URING        the request loop must see each request, in memory
  constexpr unsigned wanted = FUSE_CAP_ASYNC_READ | FUSE_CAP_READDIRPLUS | FUSE_CAP_EXPORT_SUPPORT |
                              FUSE_CAP_IOCTL_DIR | FUSE_CAP_WRITEBACK_CACHE | FUSE_CAP_POSIX_ACL |
                              FUSE_CAP_DONT_MASK | FUSE_CAP_CACHE_SYMLINKS |
                              FUSE_CAP_EXPLICIT_INVAL_DATA | FUSE_CAP_PARALLEL_DIROPS;
  connection->want = wanted & connection->capable;
  connection->max_background = 64;
  connection->congestion_threshold = 48;
  adapter& self = *static_cast<adapter*>(user_data);
  const unsigned skippable = self.checks_opens ? 0 : connection->capable;
  self.skips_open = (skippable & FUSE_CAP_NO_OPEN_SUPPORT) != 0 && self.files.is_read_only();
  self.skips_opendir = (skippable & FUSE_CAP_NO_OPENDIR_SUPPORT) != 0;
}

bool has_option(const std::vector<std::string>& options, std::string_view name) {
  return std::ranges::count(options, name) > 0;
}

/// Returns once any `write` call that is under way in the file has ended. To drop a name, the
/// kernel takes its parent's lock before it finds that the parent is no directory.
void wait_for_write_call(const adapter& self, inode_id file) {
  fuse_lowlevel_notify_inval_entry(self.session, number(file), "-", 1);
}

/// libfuse and fusermount3 give their reasons on standard error, and nowhere else.
class captured_stderr {
 public:
  captured_stderr() { ::dup2(memory_.get(), STDERR_FILENO); }
  ~captured_stderr() { ::dup2(original_.get(), STDERR_FILENO); }
  captured_stderr(const captured_stderr&) = delete;
  captured_stderr& operator=(const captured_stderr&) = delete;

  [[nodiscard]] std::string first_line() const {
    std::string text(1024, '\0');
    text.resize(std::max<ssize_t>(::pread(memory_.get(), text.data(), text.size(), 0), 0));
    return text.empty() ? "libfuse gave no reason" : text.substr(0, text.find('\n'));
  }

 private:
  unique_fd original_{::fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0)};
  unique_fd memory_{::memfd_create("stderr", MFD_CLOEXEC)};
};

void close_session(fuse_session* handle) {
  fuse_session_unmount(handle);  // It does nothing to one that is not mounted.
  fuse_session_destroy(handle);
}

using session_handle = std::unique_ptr<fuse_session, void (*)(fuse_session*)>;

session_handle new_session(adapter& self, const std::vector<std::string>& options) {
  fuse_lowlevel_ops handlers{};
  handlers.init = on_init;
  add_name_handlers(handlers);
  add_attribute_handlers(handlers);
  add_data_handlers(handlers);

  fuse_args arguments = FUSE_ARGS_INIT(0, nullptr);
  fuse_opt_add_arg(&arguments, "pleat");
  fuse_opt_add_arg(&arguments, "-osubtype=pleat,default_permissions");
  for (const std::string& option : options) {
    std::string escaped = "-o";
    for (const char each : option) {
      escaped.append(each == ',' || each == '\\' ? 1 : 0, '\\').push_back(each);
    }
    fuse_opt_add_arg(&arguments, escaped.c_str());
  }
  session_handle handle{fuse_session_new(&arguments, &handlers, sizeof handlers, &self),
                        close_session};
  fuse_opt_free_args(&arguments);
  return handle;
}

}  // namespace

void require_fuse_device() {
  if (unique_fd{::open("/dev/fuse", O_RDWR | O_CLOEXEC)}) {
    return;
  }
  const int code = errno;
  throw error{"/dev/fuse: " + std::generic_category().message(code) +
                  (code == EACCES ? "; it should have mode 0666"
                                  : "; run modprobe fuse, or give the container the device"),
              static_cast<std::errc>(code)};
}

void send_fuse_messages_to_syslog() {
  // Its levels have syslog's values.
  fuse_set_log_func([](fuse_log_level level, const char* format, va_list arguments) {
    ::vsyslog(level, format, arguments);
  });
}

struct session::state {
  adapter self;
  session_handle handle{nullptr, close_session};
  std::optional<request_loop> loop;  ///< Ends before the handle unmounts.
};

session::session(volume& files, const std::filesystem::path& mount_point,
                 const std::vector<std::string>& options, log_sink log, ioctl_handler answer_ioctl)
    : state_{new state{
          {files, std::move(log), std::move(answer_ioctl), has_option(options, "allow_root")}}} {
  change_options(options);
  {
    const captured_stderr reasons;
    state_->handle = new_session(state_->self, options);
    if (!state_->handle || fuse_session_mount(state_->handle.get(), mount_point.c_str()) != 0) {
      throw error{"cannot mount: " + reasons.first_line()};
    }
  }
  state_->self.session = state_->handle.get();
  intercept_replies(state_->self);
  state_->loop.emplace(state_->handle.get(), [&self = state_->self](const fuse_buf& request) {
    self.files.note_request();
    preview_request(self, request);
  });
}

session::~session() = default;

int session::ended_fd() const {
  return state_->loop->ended_fd();
}

void session::change_options(const std::vector<std::string>& options) {
  bool is_synchronous = false;
  for (const std::string& option : options) {
    is_synchronous = option == "sync" || (is_synchronous && option != "async");
  }
  state_->self.syncs_names = is_synchronous || has_option(options, "dirsync");
}

void session::stop_writers() {
  // A call that has just passed the gate needs a moment to take its file's lock.
  constexpr std::chrono::milliseconds quiet_time{100};
  adapter& self = state_->self;
  self.writers.close_for_good();
  const auto pull_all = [&] {
    const std::uint64_t requests_before = self.write_requests;
    for (const inode_id file : self.writers.open_files()) {
      self.expire_attributes(file);
      wait_for_write_call(self, file);
      self.drop_pages(file);
    }
    return self.write_requests != requests_before;
  };
  pull_all();
  for (bool found_more = true; found_more && !self.writers.open_files().empty();) {
    std::this_thread::sleep_for(quiet_time);
    found_more = pull_all();
  }
  // There is no way to ask for the kernel's mtime. Left old, it would hide the change from rsync.
  for (const inode_id file : self.writers.open_files()) {
    if (self.writers.awaits_mtime(file)) {
      logging_failure(self, [&] { self.files.inodes().set(file, {.mtime = file_time_now()}); });
    }
  }
}

void session::leave_mount_point() {
  state_->loop.reset();
  // libfuse unmounts unless its descriptor reports an error, as a pipe without a reader does.
  if (std::array<int, 2> ends{}; ::pipe2(ends.data(), O_CLOEXEC) == 0) {
    const unique_fd reader{ends[0]};
    const unique_fd writer{ends[1]};
    ::dup2(writer.get(), fuse_session_fd(state_->handle.get()));
  }
  state_->handle.reset();
}

}  // namespace pleat::fs
