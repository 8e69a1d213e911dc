// `pleat compact`: settles everything now, and gives back all the space that it can.

#include <fmt/core.h>

#include "commands/commands.hpp"
#include "job.hpp"
#include "volume/volume.hpp"

namespace pleat::tool {

job_result compact_job(fs::volume& files, const job& work, const std::stop_token& stop,
                       const progress_sink& progress) {
  if (files.is_read_only()) {
    throw error{"it is mounted read-only; a store can be compacted once it is unmounted",
                std::errc::read_only_file_system};
  }
  const std::uint64_t before = files.stored_bytes();
  files.compact(work.effort, stop, progress);
  if (const std::uint64_t left = files.unreadable_blocks(); left > 0) {
    throw error{counted(left, "damaged block") + " had to be left; run pleat check to see where"};
  }
  return {.output = fmt::format("the store went from {} to {}\n", format_size(before),
                                format_size(files.stored_bytes()))};
}

exit_status compact(const compact_arguments& arguments) {
  return run_job_at(arguments.path, {.kind = job_kind::compact, .effort = arguments.effort},
                    "compacting");
}

}  // namespace pleat::tool
