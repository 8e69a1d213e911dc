// Implements `pleat::volume` of <pleat/volume.hpp>: opening, listing and attributes.

#include "library/volume_state.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include "archive/open_archive.hpp"
#include "base/errors.hpp"
#include "base/paths.hpp"
#include "disk/posix_disk.hpp"
#include "volume/volume.hpp"
#include "volume/walk.hpp"

namespace pleat {
namespace {

std::unique_ptr<fs::volume> open_path(const std::filesystem::path& path,
                                      const fs::store_options& options) {
  using namespace std::chrono_literals;
  if (std::error_code unknown; !std::filesystem::is_directory(path, unknown)) {
    const int descriptor =
        fs::require_success(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
    return fs::open_archive(fs::file_from(fs::unique_fd{descriptor}), options);
  }
  auto disk = std::make_shared<fs::posix_disk>(path, fs::access::read_only);
  // A daemon that has just been unmounted lets go within moments.
  for (const auto start = std::chrono::steady_clock::now(); !disk->try_lock();
       std::this_thread::sleep_for(10ms)) {
    if (std::chrono::steady_clock::now() - start > 2s) {
      throw error{"in use: it is mounted, or being written", std::errc::device_or_resource_busy};
    }
  }
  return std::make_unique<fs::volume>(std::move(disk), options);
}

std::filesystem::file_type type_of(std::uint32_t mode) {
  using std::filesystem::file_type;
  switch (mode & S_IFMT) {
    case S_IFREG:
      return file_type::regular;
    case S_IFDIR:
      return file_type::directory;
    case S_IFLNK:
      return file_type::symlink;
    case S_IFBLK:
      return file_type::block;
    case S_IFCHR:
      return file_type::character;
    case S_IFIFO:
      return file_type::fifo;
    default:
      return file_type::socket;
  }
}

volume_entry entry_of(std::string path, const inode_row& row) {
  return {.path = std::move(path),
          .type = type_of(row.mode),
          .permissions = static_cast<std::filesystem::perms>(row.mode & ALLPERMS),
          .size = row.size,
          .uid = row.uid,
          .gid = row.gid,
          .mtime = {row.mtime.seconds, row.mtime.nanoseconds},
          .inode = number(row.id),
          .target = row.target};
}

std::vector<volume_entry> list_below(fs::volume& files, std::string_view directory,
                                     fs::descent further) {
  return fs::with_context(directory, [&] {
    const inode_row top = files.look_up(directory, fs::last_link::follow);
    if (!S_ISDIR(top.mode)) {
      throw fs::refusal{std::errc::not_a_directory};
    }
    const std::string prefix = fs::normal_path(directory);
    std::vector<volume_entry> entries;
    const auto add = [&](const fs::walk_step& step) {
      if (step.depth == 0) {
        return fs::descent::enter;
      }
      entries.push_back(entry_of(fs::joined_path(prefix, step.path), step.row));
      return further;
    };
    files.walk(top.id, add, fs::walk_order::by_name);
    return entries;
  });
}

}  // namespace

volume::volume(const std::filesystem::path& path, std::uint64_t cache_bytes)
    : state_{std::make_shared<state>()} {
  // A read-only volume logs only while it opens.
  const auto log = [&warnings = state_->warnings](std::string_view line) {
    warnings.emplace_back(line);
  };
  state_->files = fs::with_context(path.native(), [&] {
    return open_path(path, {.read_only = true, .cache_bytes = cache_bytes, .log = log});
  });
}

std::vector<volume_entry> volume::list(std::string_view directory) const {
  return list_below(*state_->files, directory, fs::descent::skip);
}

std::vector<volume_entry> volume::list_all(std::string_view directory) const {
  return list_below(*state_->files, directory, fs::descent::enter);
}

volume_entry volume::status(std::string_view path) const {
  return fs::with_context(path, [&] {
    return entry_of(fs::normal_path(path), state_->files->look_up(path, fs::last_link::keep));
  });
}

bool volume::exists(std::string_view path) const {
  try {
    static_cast<void>(status(path));
    return true;
  } catch (const error& failure) {
    if (failure.code() == std::errc::io_error) {
      throw;
    }
    return false;
  }
}

std::map<std::string, std::string> volume::xattrs(std::string_view path) const {
  const inode_id id{status(path).inode};
  return fs::with_context(path, [&] {
    std::map<std::string, std::string> values;
    for (const std::string& name : state_->files->inodes().list_xattrs(id)) {
      values[name] = state_->files->inodes().get_xattr(id, name).value();
    }
    return values;
  });
}

const std::vector<std::string>& volume::warnings() const {
  return state_->warnings;
}

}  // namespace pleat
