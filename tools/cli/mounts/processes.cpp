#include "mounts/processes.hpp"

#include <fmt/core.h>
#include <sys/sysmacros.h>

#include <fstream>
#include <set>
#include <sstream>

#include "mounts/mount_table.hpp"

namespace pleat::tool {
namespace {

/// Those that can be read; a process may end at any time.
std::vector<std::filesystem::path> entries_of(const std::filesystem::path& directory) {
  std::vector<std::filesystem::path> entries;
  std::error_code gone;
  for (std::filesystem::directory_iterator each{directory, gone}, end; each != end;
       each.increment(gone)) {
    entries.push_back(each->path());
  }
  return entries;
}

bool has_file_on(const std::filesystem::path& process, dev_t device) {
  std::vector<std::filesystem::path> links{process / "cwd", process / "root", process / "exe"};
  for (const char* directory : {"fd", "map_files"}) {
    std::ranges::move(entries_of(process / directory), std::back_inserter(links));
  }
  return std::ranges::any_of(links, [&](const auto& link) { return lies_on(link, device); });
}

std::string describe(const std::set<pid_t>& processes) {
  constexpr std::size_t most_named = 4;
  std::string text;
  std::size_t named = 0;
  for (const pid_t process : processes) {
    if (named == most_named) {
      return fmt::format("{} and {} more", text, processes.size() - named);
    }
    std::string name;
    std::getline(std::ifstream{fmt::format("/proc/{}/comm", process)}, name);
    text += fmt::format("{}process {} ({})", named++ == 0 ? "" : ", ", process, name);
  }
  return text;
}

}  // namespace

std::string describe_users_of_mount(dev_t device) {
  std::set<pid_t> users;
  std::set<std::optional<fs::file_identity>> namespaces{fs::identity_at("/proc/self/ns/mnt")};
  for (const std::filesystem::path& process : entries_of("/proc")) {
    const pid_t id = std::atoi(process.filename().c_str());
    if (id <= 0) {
      continue;
    }
    const bool is_first_in_namespace =
        namespaces.insert(fs::identity_at(process / "ns/mnt")).second;
    if ((is_first_in_namespace && find_mount(device, process)) || has_file_on(process, device)) {
      users.insert(id);
    }
  }
  return describe(users);
}

std::string describe_holders_of_lock(fs::file_identity file) {
  const std::string wanted =
      fmt::format("{:02x}:{:02x}:{}", major(file.device), minor(file.device), file.inode);
  std::set<pid_t> holders;
  std::ifstream locks{"/proc/locks"};
  // "1: FLOCK ADVISORY WRITE 812 fe:00:1234 0 EOF"
  for (std::string line; std::getline(locks, line);) {
    std::string ignored;
    pid_t process = 0;
    std::string locked;
    std::istringstream{line} >> ignored >> ignored >> ignored >> ignored >> process >> locked;
    if (process > 0 && locked == wanted) {
      holders.insert(process);
    }
  }
  return describe(holders);
}

}  // namespace pleat::tool
