#include "mounts/mount_table.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <vector>

#include <pleat/error.hpp>

namespace pleat::tool {
namespace {

struct table_row {
  mount_entry entry;
  bool is_pleat;
};

/// The kernel writes a space, a tab, a newline or a backslash as \NNN in octal.
std::string unescape(const std::string& field) {
  std::string text;
  for (std::size_t i = 0; i < field.size(); ++i) {
    if (field[i] == '\\' && i + 3 < field.size()) {
      text.push_back(static_cast<char>(std::stoi(field.substr(i + 1, 3), nullptr, 8)));
      i += 3;
    } else {
      text.push_back(field[i]);
    }
  }
  return text;
}

/// "ID PARENT MAJOR:MINOR ROOT MOUNT-POINT OPTIONS [TAG...] - TYPE SOURCE OPTIONS"
table_row parse_row(const std::string& line) {
  std::istringstream fields{line};
  std::string ignored;
  unsigned major = 0;
  unsigned minor = 0;
  char colon = 0;
  std::string mount_point;
  fields >> ignored >> ignored >> major >> colon >> minor;
  fields.ignore();
  std::getline(std::getline(fields, ignored, ' '), mount_point, ' ');
  constexpr std::string_view owner_key = ",user_id=";
  const std::size_t owner_at = line.rfind(owner_key);
  const auto owner = owner_at == std::string::npos
                         ? 0
                         : std::strtoul(&line[owner_at + owner_key.size()], nullptr, 10);
  constexpr std::string_view type_field = " - fuse.pleat ";
  const std::size_t type_at = line.find(type_field);
  const std::string rest =
      type_at == std::string::npos ? "" : line.substr(type_at + type_field.size());
  return {{makedev(major, minor), unescape(mount_point), static_cast<uid_t>(owner),
           unescape(rest.substr(0, rest.find(' ')))},
          type_at != std::string::npos};
}

std::vector<table_row> read_table(const std::filesystem::path& process = "/proc/self") {
  std::ifstream table{process / "mountinfo"};
  std::vector<table_row> rows;
  for (std::string line; std::getline(table, line);) {
    rows.push_back(parse_row(line));
  }
  return rows;
}

}  // namespace

std::vector<mount_entry> list_mounts() {
  std::vector<mount_entry> mounts;
  for (table_row& row : read_table()) {
    if (row.is_pleat) {
      mounts.push_back(std::move(row.entry));
    }
  }
  return mounts;
}

bool lies_on(const std::filesystem::path& path, dev_t device) {
  struct statx status {};
  return ::statx(AT_FDCWD, path.c_str(), AT_STATX_DONT_SYNC, 0, &status) == 0 &&
         makedev(status.stx_dev_major, status.stx_dev_minor) == device;
}

bool is_disconnected(const mount_entry& mount) {
  struct statfs status {};
  return ::statfs(mount.mount_point.c_str(), &status) != 0 &&
         (errno == ENOTCONN || errno == ECONNABORTED);
}

std::optional<mount_entry> find_mount(dev_t device, const std::filesystem::path& process) {
  for (table_row& row : read_table(process)) {
    if (row.is_pleat && row.entry.device == device) {
      return std::move(row.entry);
    }
  }
  return std::nullopt;
}

std::optional<mount_entry> find_mount_at(const std::filesystem::path& resolved) {
  std::optional<mount_entry> topmost;
  for (table_row& row : read_table()) {
    if (row.entry.mount_point == resolved) {
      topmost = row.is_pleat ? std::optional{std::move(row.entry)} : std::nullopt;
    }
  }
  return topmost;
}

std::filesystem::path resolve(const std::filesystem::path& path) {
  std::error_code failure;
  std::filesystem::path resolved = std::filesystem::canonical(path, failure);
  if (!failure) {
    return resolved;
  }
  std::filesystem::path whole = std::filesystem::absolute(path, failure);
  while (!whole.has_filename() && whole.has_relative_path()) {
    whole = whole.parent_path();
  }
  if (!failure) {
    resolved = std::filesystem::canonical(whole.parent_path(), failure) / whole.filename();
  }
  if (failure) {
    throw error{failure.message(), static_cast<std::errc>(failure.value())};
  }
  return resolved;
}

bool is_within(const std::filesystem::path& inner, const std::filesystem::path& outer) {
  return std::ranges::mismatch(outer, inner).in1 == outer.end();
}

}  // namespace pleat::tool
