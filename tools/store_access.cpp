#include "store_access.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include "mounts/channel.hpp"
#include "store/marker.hpp"
#include "terminal.hpp"
#include "volume/archive/open_archive.hpp"

namespace pleat::tool {
namespace {

std::shared_ptr<io::file> open_any_file(const std::string& path) {
  return fs::file_from(
      fs::unique_fd{fs::require_success(::open(path.c_str(), O_RDONLY | O_CLOEXEC))});
}

bool has_daemon(fs::file_identity store) {
  return std::ranges::count(list_daemons(), store, &daemon_address::store) > 0;
}

}  // namespace

std::optional<mount_entry> find_mount_of_store(fs::file_identity store) {
  for (const daemon_address& daemon : list_daemons()) {
    if (auto mount = daemon.store == store ? find_mount(daemon.mount_device) : std::nullopt) {
      return mount;
    }
  }
  return std::nullopt;
}

bool names_directory(const std::string& path) {
  std::error_code unknown;
  return path != "-" && std::filesystem::is_directory(path, unknown);
}

bool has_store_marker(const std::string& directory) {
  return ::access((directory + '/' + fs::marker_name).c_str(), F_OK) == 0;
}

bool begins_as_archive(const std::string& path) {
  std::array<std::uint8_t, fs::archive_header_size> start{};
  return ::access(path.c_str(), R_OK) == 0 && open_any_file(path)->read(0, start) > 0 &&
         fs::judge_archive_header(start) != fs::header_state::foreign;
}

std::shared_ptr<io::file> open_archive_file(const std::string& path) {
  auto file = open_any_file(path);
  if (path.ends_with(".plt") && !begins_as_archive(path)) {
    throw error{"not a pleat archive; use pleat decompress for a .plt stream"};
  }
  return file;
}

std::unique_ptr<fs::volume> open_target(const target& found, const fs::volume_options& options) {
  return found.archive ? fs::open_archive(found.archive, options)
                       : std::make_unique<fs::volume>(found.disk, options);
}

std::unique_ptr<fs::volume> open_to_read(const std::string& path, fs::volume_options options) {
  const target found = S_ISREG(fs::status_at(path).st_mode)
                           ? target{.archive = open_archive_file(path)}
                           : lock_store(path, fs::access::read_only);
  if (found.mount) {
    throw error{"it is mounted at " + found.mount->mount_point.string() + "; read it there",
                std::errc::device_or_resource_busy};
  }
  options.read_only = true;
  return open_target(found, options);
}

target lock_store(const std::string& path, fs::access mode) {
  using namespace std::chrono_literals;
  const struct stat status = fs::status_at(path);
  if (!S_ISDIR(status.st_mode)) {
    throw error{S_ISFIFO(status.st_mode) ? "it is a pipe, which only pleat unpack can read from"
                                         : "not a pleat store",
                std::errc::not_a_directory};
  }
  if (find_mount_at(resolve(path)) && !has_store_marker(path)) {
    throw error{"it is a mount point, not a store; use it as any directory"};
  }
  auto disk = std::make_shared<fs::posix_disk>(path, mode);
  // A process that was killed, or that has just closed its socket, lets go within moments.
  const auto start = std::chrono::steady_clock::now();
  auto last_seen_daemon = start;
  for (; !disk->try_lock(); std::this_thread::sleep_for(10ms)) {
    const auto now = std::chrono::steady_clock::now();
    if (auto mount = find_mount_of_store(fs::identity_of(status))) {
      return {.mount = std::move(mount)};
    }
    if (has_daemon(fs::identity_of(status))) {
      last_seen_daemon = now;
    }
    if (now - start > 60s) {
      throw error{"in use: its mount is gone from here, but something still holds it open",
                  std::errc::device_or_resource_busy};
    }
    if (now - last_seen_daemon > 2s) {
      throw error{"in use by another pleat command; try again when that has finished",
                  std::errc::device_or_resource_busy};
    }
  }
  return {.disk = std::move(disk)};
}

target find_target(const std::string& path, fs::access mode) {
  // Without allow_other, even root cannot look into another user's mount.
  if (auto mount = find_mount_at(resolve(path))) {
    return {.mount = std::move(mount)};
  }
  const struct stat status = fs::status_at(path);
  auto mount = find_mount(status.st_dev);
  // A store or an archive may itself lie in a mount.
  if (S_ISREG(status.st_mode) && (!mount || begins_as_archive(path))) {
    if (mode == fs::access::read_write) {
      throw error{begins_as_archive(path)
                      ? "an archive cannot be changed; unpack it, and pack it again"
                      : "not a pleat store",
                  std::errc::not_a_directory};
    }
    return {.archive = open_archive_file(path)};
  }
  if (mount && !has_store_marker(path)) {
    return {.mount = std::move(mount), .inode = inode_id{status.st_ino}};
  }
  return lock_store(path, mode);
}

fs::volume_options offline_options(const std::string& path, bool read_only) {
  return {.read_only = read_only, .background = false, .log = [path](std::string_view message) {
            print_message(path + ": " + std::string{message});
          }};
}

}  // namespace pleat::tool
