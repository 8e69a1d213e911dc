#include "transfer/real_files.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cstdio>

#include "base/errors.hpp"

namespace pleat::fs {

std::optional<file_identity> identity_at(const std::string& path) {
  struct stat status {};
  return ::stat(path.c_str(), &status) == 0 ? std::optional{identity_of(status)} : std::nullopt;
}

struct stat status_of(int descriptor) {
  struct stat status {};
  require_success(::fstat(descriptor, &status));
  return status;
}

struct stat status_at(const std::string& path) {
  struct stat status {};
  require_success(::stat(path.c_str(), &status));
  return status;
}

std::optional<struct stat> look_at(int directory, const std::string& name) {
  struct stat status {};
  if (::fstatat(directory, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0) {
    return status;
  }
  require_success(errno == ENOENT ? 0 : -1);
  return std::nullopt;
}

std::uint64_t disk_bytes_of(const struct stat& status) {
  return static_cast<std::uint64_t>(status.st_blocks) * S_BLKSIZE;
}

std::string path_through(int directory, const std::string& name) {
  return "/proc/self/fd/" + std::to_string(directory) + '/' + name;
}

std::vector<byte_range> find_data(int descriptor, std::uint64_t size) {
  std::vector<byte_range> ranges;
  for (std::uint64_t offset = 0; offset < size; offset = ranges.back().end) {
    const off_t begin = ::lseek(descriptor, static_cast<off_t>(offset), SEEK_DATA);
    if (begin < 0 ? errno == ENXIO : static_cast<std::uint64_t>(begin) >= size) {
      break;
    }
    const off_t end = begin < 0 ? -1 : ::lseek(descriptor, begin, SEEK_HOLE);
    // A filesystem that cannot tell has no holes.
    ranges.push_back(end <= begin ? byte_range{offset, size}
                                  : byte_range{static_cast<std::uint64_t>(begin),
                                               std::min<std::uint64_t>(end, size)});
  }
  return ranges;
}

void confirm_writes(int descriptor) {
  require_success(::close(require_success(::dup(descriptor))));
}

void rename_into_place(int directory, const std::string& from, const std::string& to,
                       bool replaces) {
  if (!replaces) {
    if (::renameat2(directory, from.c_str(), directory, to.c_str(), RENAME_NOREPLACE) == 0) {
      return;
    }
    require_success(errno == EEXIST || errno == EINVAL ? 0 : -1);
    // Where the filesystem cannot refuse to replace, looking first leaves a moment unguarded.
    if (errno == EEXIST || look_at(directory, to)) {
      throw error{std::string{name_in_the_way}, std::errc::file_exists};
    }
  }
  require_success(::renameat(directory, from.c_str(), directory, to.c_str()));
}

}  // namespace pleat::fs
