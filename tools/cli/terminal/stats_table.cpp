#include "terminal/stats_table.hpp"

#include <fmt/core.h>

#include "terminal/terminal.hpp"

namespace pleat::tool {
namespace {

std::string stats_line(std::string_view name, std::uint64_t logical_bytes,
                       std::uint64_t stored_bytes) {
  return fmt::format("{:<9}{:>10}{:>11} {:>7}\n", name, format_size(logical_bytes),
                     format_size(stored_bytes), format_ratio(logical_bytes, stored_bytes));
}

}  // namespace

std::string stats_table(const fs::volume_stats& stats) {
  std::string table =
      fmt::format("{:<9}{:>10}{:>11} {:>7}\n", "codec", "logical", "stored", "ratio");
  std::uint64_t in_blocks = 0;
  for (const auto& [name, each] : stats.codecs) {
    table += stats_line(name, each.logical_bytes, each.stored_bytes);
    in_blocks += each.stored_bytes;
  }
  if (stats.stored_bytes > in_blocks) {
    table += fmt::format("{:<19}{:>11}\n", "overhead", format_size(stats.stored_bytes - in_blocks));
  }
  const auto remark = [](std::uint64_t size, const char* words) {
    return size == 0 ? "" : ", " + format_size(size) + words;
  };
  return table + stats_line("total", stats.logical_bytes, stats.stored_bytes) +
         fmt::format("\n{}, {}{}{}\n", counted(stats.files, "file"),
                     counted(stats.directories, "directory"),
                     remark(stats.unsettled_bytes, " not yet settled"),
                     remark(stats.random_access_bytes, " in small blocks for random access"));
}

}  // namespace pleat::tool
