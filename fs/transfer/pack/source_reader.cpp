#include "transfer/pack/source_reader.hpp"

#include <fcntl.h>

namespace pleat::fs {

opened_file open_regular_file(int directory, const std::string& name) {
  unique_fd descriptor{require_success(::openat(
      directory, name.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC))};
  const struct stat status = status_of(descriptor.get());
  if (!S_ISREG(status.st_mode)) {
    throw error{"it is no longer a regular file"};
  }
  return {std::move(descriptor), status};
}

int source_reader::open(node_id file) {
  if (file != open_file_) {
    const node& name = source_.tree[file];
    descriptor_ = open_regular_file(cursor_.go_to(name.parent), name.name).descriptor;
    open_file_ = file;
  }
  return descriptor_.get();
}

void source_reader::read(node_id file, byte_range range, bytes& out) {
  const int descriptor = open(file);
  out.resize(out.size() + range.size());
  while (range.size() > 0) {
    const ssize_t count = ::pread(descriptor, &out[out.size() - range.size()], range.size(),
                                  static_cast<off_t>(range.begin));
    if (count == 0) {
      throw error{"it shrank while it was being packed"};
    }
    range.begin += count < 0 && errno == EINTR ? 0 : require_success(count);
  }
}

bool source_reader::has_changed(node_id file) {
  const struct stat status = status_of(open(file));
  const node& listed = source_.tree[file];
  return static_cast<std::uint64_t>(status.st_size) != listed.size ||
         modification_time(status) != listed.mtime;
}

bool source_reader::refresh(node_id file) {
  if (!has_changed(file)) {
    return false;
  }
  source_.describe_file(file, open(file), status_of(open(file)));
  return true;
}

}  // namespace pleat::fs
