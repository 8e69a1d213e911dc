#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "commands/commands.hpp"
#include "job.hpp"
#include "volume/volume.hpp"

namespace pleat::tool {
namespace {

std::string as_json(const fs::volume_stats& stats) {
  auto codecs = nlohmann::ordered_json::object();
  for (const auto& [name, each] : stats.codecs) {
    codecs[name] = {{"logical_bytes", each.logical_bytes}, {"stored_bytes", each.stored_bytes}};
  }
  const nlohmann::ordered_json whole{
      {"logical_bytes", stats.logical_bytes},     {"stored_bytes", stats.stored_bytes},
      {"unsettled_bytes", stats.unsettled_bytes}, {"files", stats.files},
      {"directories", stats.directories},         {"codecs", codecs}};
  return whole.dump(2) + '\n';
}

std::string row(std::string_view name, std::uint64_t logical_bytes, std::uint64_t stored_bytes) {
  const std::string ratio = logical_bytes == 0 || stored_bytes == 0
                                ? "-"
                                : fmt::format("{:.2f}", static_cast<double>(logical_bytes) /
                                                            static_cast<double>(stored_bytes));
  return fmt::format("{:<9}{:>10}{:>11} {:>7}\n", name, format_size(logical_bytes),
                     format_size(stored_bytes), ratio);
}

std::string as_table(const fs::volume_stats& stats) {
  std::string table =
      fmt::format("{:<9}{:>10}{:>11} {:>7}\n", "codec", "logical", "stored", "ratio");
  std::uint64_t in_blocks = 0;
  for (const auto& [name, each] : stats.codecs) {
    table += row(name, each.logical_bytes, each.stored_bytes);
    in_blocks += each.stored_bytes;
  }
  if (stats.stored_bytes > in_blocks) {
    table += fmt::format("{:<19}{:>11}\n", "overhead", format_size(stats.stored_bytes - in_blocks));
  }
  return table + row("total", stats.logical_bytes, stats.stored_bytes) +
         fmt::format("\n{}, {}, {} not yet settled\n", counted(stats.files, "file"),
                     counted(stats.directories, "directory"), format_size(stats.unsettled_bytes));
}

}  // namespace

job_result stats_job(fs::volume& files, const job& work) {
  const fs::volume_stats stats = files.stats(work.inode);
  return {.output = work.as_json ? as_json(stats) : as_table(stats)};
}

exit_status stats(const std::string& path, bool as_json) {
  return run_job_at(path, {.kind = job_kind::stats, .as_json = as_json}, "counting");
}

}  // namespace pleat::tool
