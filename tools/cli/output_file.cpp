#include "output_file.hpp"

#include <fcntl.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstdlib>

#include "base/errors.hpp"
#include "terminal/signals.hpp"
#include "transfer/real_files.hpp"

namespace pleat::tool {
namespace {

/// A signal handler can reach nothing but a global.
std::atomic<const char*> unfinished_path = nullptr;

void remove_and_die(int signal) {
  if (const char* const path = unfinished_path) {
    ::unlink(path);
  }
  ::signal(signal, SIG_DFL);
  ::raise(signal);
}

/// With its slash.
std::string directory_of(const std::string& path) {
  const std::size_t slash = path.rfind('/');
  return slash == std::string::npos ? "./" : path.substr(0, slash + 1);
}

/// The standard stream that a link such as /dev/stdout leads to. It may be a regular file, but
/// replacing the link would lose the output, and break the link for everyone.
std::optional<int> stream_behind(const std::string& path) {
  struct stat status {};
  if (::lstat(path.c_str(), &status) == 0 && S_ISLNK(status.st_mode)) {
    for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) {
      if (fs::identity_at(path) == fs::identity_of(fs::status_of(stream))) {
        return stream;
      }
    }
  }
  return std::nullopt;
}

}  // namespace

output_file::output_file(std::string path, bool may_replace)
    : path_{std::move(path)}, may_replace_{may_replace} {
  struct stat found {};
  if (path_ == "-") {
    path_ = "standard output";
    descriptor_ = fs::unique_fd{::fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)};
  } else if (const auto stream = stream_behind(path_)) {
    descriptor_ = fs::unique_fd{::fcntl(*stream, F_DUPFD_CLOEXEC, 0)};
  } else if (::stat(path_.c_str(), &found) == 0 && !S_ISREG(found.st_mode)) {
    if (S_ISBLK(found.st_mode) && !may_replace_) {
      refuse_to_replace();
    }
    descriptor_ = fs::unique_fd{::open(path_.c_str(), O_WRONLY | O_CLOEXEC | O_NOCTTY)};
  } else if (const bool exists = ::lstat(path_.c_str(), &found) == 0; exists && !may_replace_) {
    refuse_to_replace();
  } else if (exists || errno == ENOENT) {
    create_temporary();
  }
  if (!descriptor_) {
    fs::throw_errno(path_);
  }
}

output_file::~output_file() {
  if (is_new_file()) {
    ::unlink(temporary_.c_str());
    unfinished_path = nullptr;
  }
}

void output_file::create_temporary() {
  const mode_t mask = ::umask(0);
  ::umask(mask);
  permissions_ = DEFFILEMODE & ~mask;

  const held_signals until_known;
  until_known.handle_later_with(remove_and_die);
  temporary_ = directory_of(path_) + ".pleat-XXXXXX";
  descriptor_ = fs::unique_fd{::mkostemp(temporary_.data(), O_CLOEXEC)};
  if (!descriptor_) {
    fs::throw_errno(path_);
  }
  unfinished_path = temporary_.c_str();
}

void output_file::refuse_to_replace() const {
  throw error{(path_ + ": ").append(fs::name_in_the_way), std::errc::file_exists};
}

bool output_file::is_terminal() const {
  return ::isatty(descriptor()) != 0;
}

void output_file::write(byte_view data) const {
  while (!data.empty()) {
    const ssize_t count = ::write(descriptor(), data.data(), data.size());
    if (count >= 0) {
      data = data.subspan(count);
    } else if (errno != EINTR) {
      fs::throw_errno(path_);
    }
  }
}

void output_file::imitate(const struct stat& model) {
  if (!is_new_file()) {
    return;
  }
  permissions_ = model.st_mode & ACCESSPERMS;
  if (::fchown(descriptor(), model.st_uid, model.st_gid) != 0 &&
      ::fchown(descriptor(), static_cast<uid_t>(-1), model.st_gid) != 0) {
    // It is another group's, whose members get no more than everyone does.
    permissions_ &= ~mode_t{S_IRWXG} | (permissions_ & S_IRWXO) << 3;
  }
  const std::array times{model.st_atim, model.st_mtim};
  ::futimens(descriptor(), times.data());  // Not every filesystem keeps them.
}

void output_file::publish(durability wanted) {
  const bool syncs = is_new_file() && wanted == durability::synced;
  if (is_new_file()) {
    ::fchmod(descriptor(), permissions_);  // If this is refused, the file stays private.
  }
  if (syncs && ::fsync(descriptor()) != 0) {
    fs::throw_errno(path_);
  }
  fs::with_context(path_, [&] { fs::confirm_writes(descriptor()); });
  if (is_new_file()) {
    fs::with_context(path_,
                     [&] { fs::rename_into_place(AT_FDCWD, temporary_, path_, may_replace_); });
    unfinished_path = nullptr;
    temporary_.clear();
  }
  if (syncs) {
    const fs::unique_fd directory{::open(directory_of(path_).c_str(), O_RDONLY | O_CLOEXEC)};
    if (directory && ::fsync(directory.get()) != 0 && errno != EINVAL) {
      fs::throw_errno(path_);
    }
  }
}

}  // namespace pleat::tool
