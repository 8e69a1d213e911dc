// `pleat mount`: checks the paths, opens the store or archive, and starts the daemon.

#include <sys/stat.h>

#include "archive/open_archive.hpp"
#include "base/malloc_tuning.hpp"
#include "commands/commands.hpp"
#include "fuse/session.hpp"
#include "mounts/daemon.hpp"
#include "mounts/remount.hpp"
#include "store_access.hpp"

namespace pleat::tool {
namespace {

using std::filesystem::path;

void require_unused(const path& mount_point) {
  const auto mount = find_mount_at(mount_point);
  if (!mount) {
    return;
  }
  throw error{is_disconnected(*mount)
                  ? "the daemon of an earlier mount has died; run pleat unmount first"
                  : "another store is mounted there; unmount it first"};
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
  const std::string order = "; the order is pleat mount STORE DIR";
  if (!S_ISDIR(status.st_mode)) {
    throw error{"not a directory" + order, std::errc::not_a_directory};
  }
  if (!find_mount_at(resolved) && fs::has_store_marker(resolved)) {
    throw error{"it is a store, which a mount would hide" + order};
  }
  return resolved;
}

bool is_on_read_only_media(const path& store) {
  return ::access(store.c_str(), W_OK) != 0 && errno == EROFS;
}

}  // namespace

exit_status mount(const mount_arguments& arguments) {
  mount_options options = parse_mount_options(arguments.options);
  if (options.is_remount) {
    with_context(arguments.mount_point,
                 [&] { remount(resolve(arguments.mount_point), arguments.options); });
    return exit_status::done;
  }
  const path mount_point = with_context(arguments.mount_point,
                                        [&] { return resolve_mount_point(arguments.mount_point); });
  const path store = with_context(arguments.store, [&] { return resolve(arguments.store); });
  if (is_within(store, mount_point) || is_within(mount_point, store)) {
    throw error{arguments.store + ": a store and its mount point must not lie in one another"};
  }
  fs::require_fuse_device();
  std::error_code missing;
  const bool is_archive = std::filesystem::is_regular_file(store, missing);
  if (!options.volume.read_only && (is_archive || is_on_read_only_media(store))) {
    if (!is_archive) {  // As mount(8) does with a write-protected device.
      print_message(arguments.store +
                    ": it is on a read-only filesystem, so it is mounted read-only");
    }
    options.volume.read_only = true;
    options.fuse.emplace_back("ro");
  }
  options.volume.may_tune_malloc = true;
  std::atomic<bool> is_serving = false;
  options.volume.log = [&](std::string_view message) {
    const std::string line = store.string() + ": " + std::string{message};
    if (arguments.in_foreground || !is_serving) {
      print_message(line);
    }
    if (!arguments.in_foreground) {
      log_to_syslog(line);
    }
  };

  const auto daemon = [&](const std::function<void()>& on_ready) {
    std::unique_ptr<fs::store_directory> directory;
    if (!is_archive) {
      const store_use use = options.volume.read_only ? store_use::read : store_use::create;
      directory = with_context(arguments.store, [&] { return lock_unmounted_store(store, use); });
    }
    with_context(arguments.mount_point, [&] { require_unused(mount_point); });
    std::error_code unreadable;
    const bool hides_files = !std::filesystem::is_empty(mount_point, unreadable) && !unreadable;
    prepare_to_serve();
    const auto files = with_context(arguments.store, [&] {
      return directory ? std::make_unique<fs::volume>(directory->open_or_create(options.volume))
                       : fs::open_archive(fs::open_archive_file(store), options.volume);
    });
    fs::release_free_memory();  // Opening may have needed far more memory than serving does.
    with_context(arguments.mount_point, [&] {
      serve_mount(*files, store, mount_point, options, [&] {
        is_serving = true;
        if (directory) {
          directory->keep();
        }
        if (hides_files) {
          print_message(arguments.mount_point +
                        ": the files that it held are hidden until it is unmounted");
        }
        on_ready();
      });
    });
  };
  if (arguments.in_foreground) {
    daemon([] {});
    return exit_status::done;
  }
  run_in_background(daemon);
  with_context(arguments.mount_point, [&] { return fs::status_at(mount_point); });  // It answers.
  return exit_status::done;
}

}  // namespace pleat::tool
