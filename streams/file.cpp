#include "file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

namespace pleat::detail {
namespace {

int flags_for(file::purpose use) {
  if (use == file::purpose::read) {
    return O_RDONLY;
  }
  return O_WRONLY | O_CREAT | (use == file::purpose::append ? O_APPEND : O_TRUNC);
}

auto despite_signals(const auto& call) {
  auto result = call();
  while (result < 0 && errno == EINTR) {
    result = call();
  }
  return result;
}

}  // namespace

file::file(const std::filesystem::path& path, purpose use)
    : name_{path.string()}, descriptor_{despite_signals([&] {
        return ::open(path.c_str(), flags_for(use) | O_CLOEXEC, DEFFILEMODE);
      })} {
  if (descriptor_ < 0) {
    fail(errno);
  }
}

file::~file() {
  if (is_open()) {
    ::close(descriptor_);
  }
}

void file::fail(int code) const {
  throw error{name_ + ": " + std::generic_category().message(code), static_cast<std::errc>(code)};
}

std::optional<std::uint64_t> file::size() const {
  struct stat status {};
  if (::fstat(descriptor_, &status) != 0) {
    fail(errno);
  }
  return S_ISREG(status.st_mode) ? std::optional<std::uint64_t>{status.st_size} : std::nullopt;
}

byte_view file::read_some(byte_span room) const {
  const ssize_t count =
      despite_signals([&] { return ::read(descriptor_, room.data(), room.size()); });
  if (count < 0) {
    fail(errno);
  }
  return room.first(count);
}

void file::read_at(std::uint64_t offset, byte_span room) const {
  while (!room.empty()) {
    const ssize_t count = despite_signals(
        [&] { return ::pread(descriptor_, room.data(), room.size(), static_cast<off_t>(offset)); });
    if (count <= 0) {
      fail(count < 0 ? errno : ENODATA);
    }
    room = room.subspan(count);
    offset += count;
  }
}

void file::write(byte_view data) {
  while (write_error_ == 0 && !data.empty()) {
    const ssize_t count =
        despite_signals([&] { return ::write(descriptor_, data.data(), data.size()); });
    if (count > 0) {
      data = data.subspan(count);
    } else {
      write_error_ = count < 0 ? errno : EIO;
    }
  }
  if (write_error_ != 0) {
    fail(write_error_);
  }
}

void file::close() {
  if (is_open() && ::close(std::exchange(descriptor_, -1)) != 0 && write_error_ == 0) {
    write_error_ = errno;
  }
  if (write_error_ != 0) {
    fail(write_error_);
  }
}

void require_known_mode(const std::filesystem::path& path, std::ios::openmode mode,
                        std::ios::openmode known) {
  if ((mode & ~known) != 0) {
    throw error{path.string() + ": it cannot be opened in that mode", std::errc::invalid_argument};
  }
}

file::purpose writing_purpose(const std::filesystem::path& path, std::ios::openmode mode) {
  const bool appends = (mode & std::ios::app) != 0;
  require_known_mode(path, mode,
                     std::ios::out | std::ios::binary |
                         (appends ? std::ios::app | std::ios::ate : std::ios::trunc));
  return appends ? file::purpose::append : file::purpose::replace;
}

}  // namespace pleat::detail
