#include "mounts/mount_options.hpp"

#include <fmt/core.h>

#include <array>
#include <charconv>

#include "terminal.hpp"

namespace pleat::tool {
namespace {

using namespace std::string_view_literals;

/// For mount(8) and systemd alone, or without effect here.
constexpr std::array without_effect{
    "_netdev"sv,     "atime"sv,         "auto"sv,   "comment"sv,    "default_permissions"sv,
    "defaults"sv,    "diratime"sv,      "group"sv,  "lazytime"sv,   "noatime"sv,
    "noauto"sv,      "nodiratime"sv,    "nofail"sv, "nolazytime"sv, "nonempty"sv,
    "norelatime"sv,  "nostrictatime"sv, "nouser"sv, "owner"sv,      "relatime"sv,
    "strictatime"sv, "subtype"sv,       "user"sv,   "users"sv};

constexpr std::array for_fuse{"allow_other"sv, "allow_root"sv, "async"sv,      "auto_unmount"sv,
                              "context"sv,     "debug"sv,      "defcontext"sv, "dev"sv,
                              "dirsync"sv,     "exec"sv,       "fscontext"sv,  "fsname"sv,
                              "nodev"sv,       "noexec"sv,     "nosuid"sv,     "ro"sv,
                              "rootcontext"sv, "rw"sv,         "suid"sv,       "sync"sv};

bool is_among(std::span<const std::string_view> names, std::string_view name) {
  return std::ranges::find(names, name) != names.end();
}

/// Takes a whole number of at most `most` off the front of `text`.
std::optional<std::uint64_t> take_number(std::string_view& text, std::uint64_t most) {
  std::uint64_t value = 0;
  const auto [end, failure] = std::from_chars(text.data(), text.data() + text.size(), value);
  text.remove_prefix(end - text.data());
  return failure == std::errc{} && value <= most ? std::optional{value} : std::nullopt;
}

std::uint64_t parse_count(std::string_view text, std::uint64_t least, std::uint64_t most,
                          const char* expected) {
  const auto value = take_number(text, most);
  if (!value || *value < least || !text.empty()) {
    throw error{fmt::format("expected {} from {} to {}", expected, least, most)};
  }
  return *value;
}

std::uint64_t parse_size(std::string_view text) {
  constexpr std::string_view units = "KMGT";
  const auto value = take_number(text, UINT64_MAX);
  const std::size_t unit =
      text.empty() ? std::string_view::npos : units.find(static_cast<char>(text.front() & ~0x20));
  const std::size_t shift = unit == std::string_view::npos ? 0 : 10 * (unit + 1);
  text.remove_prefix(shift == 0 ? 0 : 1);
  if (!value || *value > (UINT64_MAX >> shift) || !(text.empty() || text == "B" || text == "iB")) {
    throw error{"expected a size, such as 512M or 2G"};
  }
  return *value << shift;
}

void apply(std::string_view option, mount_options& options) {
  constexpr std::uint64_t most_threads = 256;
  constexpr std::uint64_t seconds_in_a_year = 365 * 24 * 3600;
  const std::string_view name = option.substr(0, option.find('='));
  const std::string_view value = option.substr(std::min(name.size() + 1, option.size()));
  fs::volume_options& volume = options.volume;
  if (name == "level") {
    volume.coding.level = parse_level(value);
  } else if (name == "codec") {
    volume.coding.codec = parse_codec(value);
  } else if (name == "cache") {
    volume.cache_bytes = parse_size(value);
  } else if (name == "threads") {
    volume.threads = static_cast<unsigned>(parse_count(value, 1, most_threads, "a number"));
  } else if (option == "settle=off") {
    volume.settle_after.reset();
  } else if (name == "settle") {
    volume.settle_after =
        std::chrono::seconds{parse_count(value, 0, seconds_in_a_year, "off, or seconds")};
  } else if (is_among(for_fuse, name)) {
    volume.read_only = name == "ro" || (volume.read_only && name != "rw");
    options.fuse.emplace_back(option);
  } else if (!option.empty() && !is_among(without_effect, name) && !name.starts_with("x-") &&
             !name.starts_with("X-")) {
    throw error{"no such option; see pleat mount --help"};
  }
}

}  // namespace

mount_options parse_mount_options(const std::vector<std::string>& lists) {
  mount_options options;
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
