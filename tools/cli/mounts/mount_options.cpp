#include "mounts/mount_options.hpp"

#include <fmt/core.h>

#include <array>

#include "numbers.hpp"
#include "suggestions.hpp"
#include "terminal/terminal.hpp"

namespace pleat::tool {
namespace {

using namespace std::string_view_literals;

/// For mount(8) and systemd alone, or without effect here. A remount repeats the last two.
constexpr std::array without_effect{
    "_netdev"sv,     "atime"sv,         "auto"sv,   "comment"sv,    "default_permissions"sv,
    "defaults"sv,    "diratime"sv,      "group"sv,  "lazytime"sv,   "noatime"sv,
    "noauto"sv,      "nodiratime"sv,    "nofail"sv, "nolazytime"sv, "nonempty"sv,
    "norelatime"sv,  "nostrictatime"sv, "nouser"sv, "owner"sv,      "relatime"sv,
    "strictatime"sv, "subtype"sv,       "user"sv,   "users"sv,      "user_id"sv,
    "group_id"sv};

constexpr std::array for_fuse{"allow_other"sv, "allow_root"sv, "async"sv,      "auto_unmount"sv,
                              "context"sv,     "debug"sv,      "defcontext"sv, "dev"sv,
                              "dirsync"sv,     "exec"sv,       "fscontext"sv,  "fsname"sv,
                              "nodev"sv,       "noexec"sv,     "nosuid"sv,     "ro"sv,
                              "rootcontext"sv, "rw"sv,         "suid"sv,       "sync"sv};

bool is_among(std::span<const std::string_view> names, std::string_view name) {
  return std::ranges::find(names, name) != names.end();
}

[[noreturn]] void refuse_option(std::string_view name) {
  if (name == "uid" || name == "gid" || name == "umask") {
    throw error{"files have their own owners and modes here; use chown and chmod"};
  }
  std::vector<std::string> names{"level", "codec", "cache", "threads", "settle", "cold_after"};
  names.insert(names.end(), for_fuse.begin(), for_fuse.end());
  names.insert(names.end(), without_effect.begin(), without_effect.end());
  throw error{"no such option; " + advice_on(name, names, "pleat mount")};
}

void apply(std::string_view option, mount_options& options) {
  constexpr std::uint64_t seconds_in_a_year = 365 * 24 * 3600;
  const std::string_view name = option.substr(0, option.find('='));
  const std::string_view value = option.substr(std::min(name.size() + 1, option.size()));
  fs::store_options& volume = options.volume;
  if (name == "level") {
    volume.coding.level = parse_level(value);
  } else if (name == "codec") {
    volume.coding.codec = parse_codec(value);
  } else if (name == "cache") {
    volume.cache_bytes = parse_size(value);
    volume.borrows_memory = false;
  } else if (name == "threads") {
    volume.threads = static_cast<unsigned>(parse_count(value, 1, most_threads));
  } else if (option == "settle=off") {
    volume.settle_after.reset();
  } else if (name == "settle") {
    volume.settle_after =
        std::chrono::seconds{parse_count(value, 0, seconds_in_a_year, "off, or seconds")};
  } else if (name == "cold_after") {
    volume.cold_after = parse_duration(value);
  } else if (option == "remount") {
    options.is_remount = true;
  } else if (is_among(for_fuse, name)) {
    volume.read_only = name == "ro" || (volume.read_only && name != "rw");
    options.fuse.emplace_back(option);
  } else if (!option.empty() && !is_among(without_effect, name) && !name.starts_with("x-") &&
             !name.starts_with("X-")) {
    refuse_option(name);
  }
}

}  // namespace

mount_options parse_mount_options(const std::vector<std::string>& lists, mount_options defaults) {
  mount_options options = std::move(defaults);
  for (std::string_view rest : lists) {
    while (!rest.empty()) {
      // A security context may hold commas, in quotes.
      std::size_t size = 0;
      for (bool quoted = false; size < rest.size() && (quoted || rest[size] != ','); ++size) {
        quoted ^= rest[size] == '"';
      }
      try {
        apply(rest.substr(0, size), options);
      } catch (const error& failure) {
        throw usage_error{fmt::format("-o {}: {}", rest.substr(0, size), failure.what())};
      }
      rest.remove_prefix(std::min(size + 1, rest.size()));
    }
  }
  return options;
}

}  // namespace pleat::tool
