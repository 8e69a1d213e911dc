#include "mounts/remount.hpp"

#include <sys/mount.h>

#include "base/errors.hpp"
#include "mounts/control_client.hpp"

namespace pleat::tool {
namespace {

struct kernel_flag {
  std::string_view on;
  std::string_view off;
  unsigned long bit;
};

constexpr std::array<kernel_flag, 5> kernel_flags{{{"ro", "rw", MS_RDONLY},
                                                   {"nosuid", "suid", MS_NOSUID},
                                                   {"nodev", "dev", MS_NODEV},
                                                   {"noexec", "exec", MS_NOEXEC},
                                                   {"sync", "async", MS_SYNCHRONOUS}}};

unsigned long flags_for(const mount_options& options) {
  unsigned long flags = MS_NOSUID | MS_NODEV;  // As for a new mount.
  for (const std::string& option : options.fuse) {
    for (const kernel_flag& flag : kernel_flags) {
      flags |= option == flag.on ? flag.bit : 0;
      flags &= option == flag.off ? ~flag.bit : ~0UL;
    }
  }
  return flags;
}

bool admits_others(const mount_options& options) {
  return std::ranges::any_of(options.fuse, [](const std::string& option) {
    return option == "allow_other" || option == "allow_root";
  });
}

}  // namespace

void remount(const std::filesystem::path& mount_point, const std::vector<std::string>& lists) {
  const auto mount = find_mount_at(mount_point);
  if (!mount) {
    throw error{"no pleat volume is mounted there"};
  }
  job change{.kind = job_kind::remount};
  for (const std::string& list : lists) {
    change.options += list + ',';
  }
  ask_daemon(*mount, change, fs::ignore_progress);
  if (::mount(nullptr, mount_point.c_str(), nullptr,
              MS_REMOUNT | flags_for(parse_mount_options(lists)), nullptr) != 0) {
    if (errno == EBUSY) {
      throw error{"it is busy: files are open for writing (fuser -vm shows who has them)",
                  std::errc::device_or_resource_busy};
    }
    fs::throw_errno("cannot remount");
  }
  ask_daemon(*mount, {job_kind::sync}, fs::ignore_progress);
}

mount_options options_after_remount(const mount_options& running, const std::string& list) {
  const fs::store_options& now = running.volume;
  mount_options start{now};
  start.volume.read_only = false;
  mount_options wanted = parse_mount_options({list}, std::move(start));
  if (now.read_only && !wanted.volume.read_only) {
    throw error{"it was opened read-only; unmount it and mount it again to write",
                std::errc::read_only_file_system};
  }
  const auto fixed = [](const fs::store_options& each) {
    return std::tie(each.coding.level, each.coding.codec, each.cache_bytes, each.threads,
                    each.settle_after, each.cold_after);
  };
  if (fixed(wanted.volume) != fixed(now) || (admits_others(wanted) && !admits_others(running))) {
    throw error{
        "a remount cannot change level, codec, cache, threads, settle, cold_after or allow_other; "
        "unmount it and mount it again",
        std::errc::invalid_argument};
  }
  return wanted;
}

}  // namespace pleat::tool
