// `pleat stats`: prints sizes by codec, as a table or as JSON.

#include <nlohmann/json.hpp>

#include "commands/commands.hpp"
#include "job.hpp"
#include "terminal/stats_table.hpp"
#include "volume/volume.hpp"

namespace pleat::tool {
namespace {

std::string as_json(const fs::volume_stats& stats) {
  auto codecs = nlohmann::ordered_json::object();
  for (const auto& [name, each] : stats.codecs) {
    codecs[name] = {{"logical_bytes", each.logical_bytes}, {"stored_bytes", each.stored_bytes}};
  }
  const nlohmann::ordered_json whole{{"logical_bytes", stats.logical_bytes},
                                     {"stored_bytes", stats.stored_bytes},
                                     {"unsettled_bytes", stats.unsettled_bytes},
                                     {"files", stats.files},
                                     {"directories", stats.directories},
                                     {"random_access_bytes", stats.random_access_bytes},
                                     {"codecs", codecs}};
  return whole.dump(2) + '\n';
}

}  // namespace

job_result stats_job(fs::volume& files, const job& work) {
  const fs::volume_stats stats = files.stats(work.inode);
  return {.output = work.as_json ? as_json(stats) : stats_table(stats)};
}

exit_status stats(const stats_arguments& arguments) {
  return run_job_at(arguments.path, {.kind = job_kind::stats, .as_json = arguments.as_json},
                    "counting");
}

}  // namespace pleat::tool
