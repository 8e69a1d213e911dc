#include "store_access.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include "mounts/control_client.hpp"
#include "mounts/processes.hpp"
#include "terminal/terminal.hpp"

namespace pleat::tool {
namespace {

[[noreturn]] void refuse_as_busy(const std::string& reason) {
  throw error{reason, std::errc::device_or_resource_busy};
}

void require_possible_store(const std::string& path) {
  const struct stat status = fs::status_at(path);
  if (!S_ISDIR(status.st_mode)) {
    throw error{S_ISFIFO(status.st_mode) ? "it is a pipe, which only pleat unpack can read from"
                                         : "not a pleat store",
                std::errc::not_a_directory};
  }
  if (find_mount_at(resolve(path)) && !fs::has_store_marker(path)) {
    throw error{"it is a mount point, not a store; use it as any directory"};
  }
}

/// Returns the mount that has the store open, or nothing once `directory` is locked.
std::optional<mount_entry> wait_for_lock(fs::store_directory& directory, const std::string& path,
                                         const struct stat& store) {
  using namespace std::chrono_literals;
  const auto start = std::chrono::steady_clock::now();
  auto last_seen_daemon = start;
  for (bool has_spoken = false; !directory.try_lock(); std::this_thread::sleep_for(10ms)) {
    if (auto mount = find_mount_of_store(store)) {
      return mount;
    }
    const auto now = std::chrono::steady_clock::now();
    const auto daemon = find_daemon_of_store(store);
    // A daemon takes a moment to notice an unmount, and a killed process to let go.
    if (daemon && daemon->is_serving && now - start > 1s) {
      refuse_as_busy("in use: " + explain_hidden_mount(daemon->address.mount_device, path));
    }
    if (daemon && now - start > 2s && !std::exchange(has_spoken, true)) {
      print_message(fmt::format("{}: waiting for its daemon, process {}, to finish writing", path,
                                daemon->process));
    }
    last_seen_daemon = daemon ? now : last_seen_daemon;
    if (now - last_seen_daemon > 2s) {
      const std::string holders = describe_holders_of_lock(fs::identity_of(store));
      refuse_as_busy("in use by another pleat command, or by a mount in another namespace" +
                     (holders.empty() ? "" : ": " + holders) +
                     "; try again when that has finished");
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<mount_entry> find_mount_of_store(const struct stat& store) {
  if (const auto daemon = find_daemon_of_store(store)) {
    return daemon->is_serving ? find_mount(daemon->address.mount_device) : std::nullopt;
  }
  for (mount_entry& mount : list_mounts()) {  // Its daemon may be in another network namespace.
    if (fs::identity_at(mount.source) == fs::identity_of(store) && has_daemon(mount)) {
      return std::move(mount);
    }
  }
  return std::nullopt;
}

std::string explain_hidden_mount(dev_t mount_device, const std::string& path) {
  const std::string users = describe_users_of_mount(mount_device);
  return fmt::format(
      "it is not mounted here, but {} still holds its mount; pleat unmount -f {} ends that",
      users.empty() ? "another mount namespace or an open file" : users, path);
}

bool names_directory(const std::string& path) {
  std::error_code unknown;
  return path != "-" && std::filesystem::is_directory(path, unknown);
}

std::unique_ptr<fs::volume> open_target(const target& found, const fs::store_options& options) {
  return found.archive ? fs::open_archive(found.archive, options)
                       : std::make_unique<fs::volume>(found.directory->disk(), options);
}

std::unique_ptr<fs::volume> open_to_read(const std::string& path, fs::store_options options) {
  const target found = S_ISREG(fs::status_at(path).st_mode)
                           ? target{.archive = fs::open_archive_file(path)}
                           : lock_store(path, store_use::read);
  if (found.mount) {
    throw error{"it is mounted at " + found.mount->mount_point.string() + "; read it there",
                std::errc::device_or_resource_busy};
  }
  options.read_only = true;
  return open_target(found, options);
}

target lock_store(const std::string& path, store_use mode) {
  if (mode != store_use::create || fs::identity_at(path)) {
    require_possible_store(path);
  }
  auto directory = std::make_unique<fs::store_directory>(path, mode);
  if (auto mount = wait_for_lock(*directory, path, fs::status_at(path))) {
    return {.mount = std::move(mount)};
  }
  return {.directory = std::move(directory)};
}

std::unique_ptr<fs::store_directory> lock_unmounted_store(const std::string& path, store_use mode) {
  target found = lock_store(path, mode);
  if (found.mount) {
    refuse_as_busy("in use: it is mounted at " + found.mount->mount_point.string());
  }
  return std::move(found.directory);
}

target find_target(const std::string& path, store_use mode) {
  // Without allow_other, even root cannot look into another user's mount.
  if (auto mount = find_mount_at(resolve(path))) {
    return {.mount = std::move(mount)};
  }
  const struct stat status = fs::status_at(path);
  auto mount = find_mount(status.st_dev);
  // A store or an archive may itself lie in a mount.
  if (S_ISREG(status.st_mode) && (!mount || fs::begins_as_archive(path))) {
    if (mode == store_use::write) {
      throw error{fs::begins_as_archive(path)
                      ? "an archive cannot be changed; unpack it, and pack it again"
                      : "not a pleat store",
                  std::errc::not_a_directory};
    }
    return {.archive = fs::open_archive_file(path)};
  }
  if (mount && !fs::has_store_marker(path)) {
    return {.mount = std::move(mount), .inode = inode_id{status.st_ino}};
  }
  return lock_store(path, mode);
}

fs::store_options offline_options(const std::string& path, bool read_only) {
  return {.read_only = read_only, .background = false, .log = [path](std::string_view message) {
            print_message(path + ": " + std::string{message});
          }};
}

}  // namespace pleat::tool
