#pragma once

// Splits, joins and validates paths within a volume, which are bytes with '/' between the names.

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

namespace pleat::fs {

inline constexpr std::size_t max_name_size = 255;

/// Whether a directory may hold this name: any bytes but NUL and '/', and not "." or "..".
[[nodiscard]] inline bool is_valid_name(std::string_view name) {
  return !name.empty() && name.size() <= max_name_size && name != "." && name != ".." &&
         name.find_first_of({"/\0", 2}) == std::string_view::npos;
}

/// The names in a path, without empty ones and ".".
[[nodiscard]] inline std::vector<std::string> split_path(std::string_view path) {
  std::vector<std::string> names;
  while (!path.empty()) {
    const std::string_view name = path.substr(0, path.find('/'));
    if (!name.empty() && name != ".") {
      names.emplace_back(name);
    }
    path.remove_prefix(std::min(name.size() + 1, path.size()));
  }
  return names;
}

/// Joins two paths, either of which may be empty.
[[nodiscard]] inline std::string joined_path(std::string first, std::string_view second) {
  const bool needs_slash = !first.empty() && !second.empty() && !first.ends_with('/');
  first.append(needs_slash ? "/" : "").append(second);
  return first;
}

/// "a/b" for "/a/./b/".
[[nodiscard]] inline std::string normal_path(std::string_view path) {
  std::string normal;
  for (const std::string& name : split_path(path)) {
    normal = joined_path(std::move(normal), name);
  }
  return normal;
}

}  // namespace pleat::fs
