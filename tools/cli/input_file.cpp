#include "input_file.hpp"

#include <fcntl.h>
#include <poll.h>

#include "base/errors.hpp"

namespace pleat::tool {

input_file::input_file(const std::string& path)
    : name_{path == "-" ? "standard input" : path},
      descriptor_{path == "-" ? ::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                              : ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY)} {
  if (!descriptor_ || ::fstat(descriptor_.get(), &status_) != 0) {
    fs::throw_errno(name_);
  }
}

bool input_file::is_terminal() const {
  return ::isatty(descriptor_.get()) != 0;
}

bool input_file::is_ready() const {
  // A writer that is busy refills a pipe within this time.
  constexpr int grace_ms = 20;
  pollfd question{descriptor_.get(), POLLIN, 0};
  return ::poll(&question, 1, grace_ms) != 0;
}

byte_view input_file::read_some(byte_span room) const {
  while (true) {
    if (const ssize_t count = ::read(descriptor_.get(), room.data(), room.size()); count >= 0) {
      return room.first(count);
    }
    if (errno != EINTR) {
      fs::throw_errno(name_);
    }
  }
}

void input_file::read_at(std::uint64_t offset, std::size_t size, bytes& out) const {
  if (::lseek(descriptor_.get(), static_cast<off_t>(offset), SEEK_SET) < 0) {
    fs::throw_errno(name_);
  }
  out.resize(out.size() + size);
  for (std::size_t count = 1; size > 0 && count > 0; size -= count) {
    count = read_some(std::span{out}.last(size)).size();
  }
  out.resize(out.size() - size);
}

std::vector<fs::byte_range> input_file::data_ranges() const {
  return fs::find_data(descriptor_.get(), status_.st_size);
}

}  // namespace pleat::tool
