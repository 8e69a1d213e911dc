#include <sys/stat.h>

#include "commands/commands.hpp"
#include "fuse/session.hpp"
#include "mounts/channel.hpp"
#include "mounts/daemon.hpp"
#include "store/marker.hpp"
#include "store_access.hpp"
#include "volume/volume.hpp"

namespace pleat::tool {
namespace {

using std::filesystem::path;

bool is_within(const path& inner, const path& outer) {
  return std::ranges::mismatch(outer, inner).in1 == outer.end();
}

void require_unused(const path& mount_point) {
  const auto mount = find_mount_at(mount_point);
  if (!mount) {
    return;
  }
  const auto daemons = list_daemons();
  throw error{std::ranges::count(daemons, mount->device, &daemon_address::mount_device) > 0
                  ? "another store is mounted there; unmount it first"
                  : "the daemon of an earlier mount has died; run pleat unmount first"};
}

path resolve_mount_point(const std::string& typed) {
  path resolved = resolve(typed);
  struct stat status {};
  if (::stat(resolved.c_str(), &status) != 0) {
    const int code = errno;
    require_unused(resolved);
    throw error{code == ENOENT ? "no such directory; make it first, with mkdir"
                               : std::generic_category().message(code),
                static_cast<std::errc>(code)};
  }
  if (!S_ISDIR(status.st_mode)) {
    throw error{"not a directory", std::errc::not_a_directory};
  }
  return resolved;
}

/// A locked store. One that it had to create is taken away again unless `keep` is called.
class claimed_store {
 public:
  claimed_store(path location, bool read_only) : path_{std::move(location)} {
    if (!read_only) {
      made_directory_ = ::mkdir(path_.c_str(), S_IRWXU) == 0;
      if (!made_directory_ && errno != EEXIST) {
        fs::throw_errno("cannot create the store");
      }
    }
    const target found =
        lock_store(path_, read_only ? fs::access::read_only : fs::access::read_write);
    if (found.mount) {
      throw error{"in use: it is mounted at " + found.mount->mount_point.string(),
                  std::errc::device_or_resource_busy};
    }
    disk_ = found.disk;
    is_new_ = !read_only && fs::is_blank(*disk_);
  }

  ~claimed_store() {
    std::error_code ignored;
    if (is_new_) {
      for (std::filesystem::directory_iterator each{path_, ignored}, end; each != end;
           each.increment(ignored)) {
        std::filesystem::remove(each->path(), ignored);
      }
      std::filesystem::permissions(path_, old_permissions_, ignored);
    }
    if (is_new_ && made_directory_) {
      std::filesystem::remove(path_, ignored);
    }
  }
  claimed_store(const claimed_store&) = delete;
  claimed_store& operator=(const claimed_store&) = delete;

  std::unique_ptr<fs::volume> open(const fs::volume_options& options) {
    if (is_new_) {
      old_permissions_ = std::filesystem::status(path_).permissions();
      if (::chmod(path_.c_str(), S_IRWXU) != 0) {
        fs::throw_errno("cannot make the store private");
      }
      fs::create_store(*disk_);
      sync_parent();
    }
    try {
      return std::make_unique<fs::volume>(disk_, options);
    } catch (const index::failure& failure) {
      if (failure.kind() != index::fault::corrupt) {
        throw;
      }
      throw error{std::string{failure.what()} + "; run pleat check --repair on it"};
    } catch (const error& failure) {
      if (failure.code() != std::errc::invalid_argument) {
        throw;
      }
      throw error{std::string{failure.what()} + "; to make one, name a new or empty directory"};
    }
  }

  void keep() { is_new_ = false; }

 private:
  /// Makes the store's own name durable. A parent that cannot be read cannot be synced.
  void sync_parent() const {
    if (::access(path_.parent_path().c_str(), R_OK) == 0) {
      fs::posix_disk{path_.parent_path(), fs::access::read_only}.sync();
    }
  }

  path path_;
  std::shared_ptr<fs::posix_disk> disk_;
  std::filesystem::perms old_permissions_ = std::filesystem::perms::owner_all;
  bool made_directory_ = false;
  bool is_new_ = false;
};

bool is_on_read_only_media(const path& store) {
  return ::access(store.c_str(), W_OK) != 0 && errno == EROFS;
}

}  // namespace

exit_status mount(const mount_arguments& arguments) {
  mount_options options = parse_mount_options(arguments.options);
  const path mount_point =
      about(arguments.mount_point, [&] { return resolve_mount_point(arguments.mount_point); });
  const path store = about(arguments.store, [&] { return resolve(arguments.store); });
  if (is_within(store, mount_point) || is_within(mount_point, store)) {
    throw error{arguments.store + ": a store and its mount point must not lie in one another"};
  }
  fs::require_fuse_device();
  // As mount(8) does with a write-protected device.
  if (!options.volume.read_only && is_on_read_only_media(store)) {
    print_message(arguments.store +
                  ": it is on a read-only filesystem, so it is mounted read-only");
    options.volume.read_only = true;
    options.fuse.emplace_back("ro");
  }
  options.volume.log = [&](std::string_view message) {
    const std::string line = store.string() + ": " + std::string{message};
    arguments.in_foreground ? print_message(line) : log_to_syslog(line);
  };

  const auto daemon = [&](const std::function<void()>& on_ready) {
    std::optional<claimed_store> claimed;
    about(arguments.store, [&] { claimed.emplace(store, options.volume.read_only); });
    about(arguments.mount_point, [&] { require_unused(mount_point); });
    block_stop_signals();
    const auto files = about(arguments.store, [&] { return claimed->open(options.volume); });
    about(arguments.mount_point, [&] {
      serve_mount(*files, store, mount_point, options, [&] {
        claimed->keep();
        on_ready();
      });
    });
  };
  if (arguments.in_foreground) {
    daemon([] {});
    return exit_status::done;
  }
  run_in_background(daemon);
  about(arguments.mount_point, [&] { return resolve_mount_point(mount_point); });  // It answers.
  return exit_status::done;
}

}  // namespace pleat::tool
