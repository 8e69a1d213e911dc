#pragma once

// Work that runs on a volume wherever it is open: in this process, or in its mount's daemon.

#include <functional>
#include <optional>
#include <stop_token>
#include <string>

#include <pleat/codecs.hpp>

#include "base/errors.hpp"
#include "terminal/terminal.hpp"
#include "volume/volume.hpp"

namespace pleat::fs {
class volume;
}

namespace pleat::tool {

/// Those from `await_end` on concern a daemon, not its volume.
enum class job_kind : std::uint8_t { sync, stats, compact, check, await_end, stop, remount };

struct job {
  job_kind kind = job_kind::sync;
  inode_id inode = root_inode;
  std::optional<level> effort;
  bool as_json = false;
  std::string options;  ///< Of a remount.
};

struct job_result {
  exit_status status = exit_status::done;
  std::string output;  ///< For standard output, already safe to print.
};

using fs::progress_sink;

[[nodiscard]] job_result run_job(fs::volume& files, const job& work, const std::stop_token& stop,
                                 const progress_sink& progress);

/// Runs `work` with a progress bar called `label`, prints its output, and names `path` in a
/// failure.
exit_status run_with_progress(const std::string& path, const std::string& label,
                              const std::function<job_result(const progress_sink&)>& work);

/// The same for a job on the volume that `path` names or lies in.
exit_status run_job_at(const std::string& path, job work, const std::string& label);

// Each of these is with its command.
[[nodiscard]] job_result stats_job(fs::volume& files, const job& work);
[[nodiscard]] job_result compact_job(fs::volume& files, const job& work,
                                     const std::stop_token& stop, const progress_sink& progress);
[[nodiscard]] job_result check_job(fs::volume& files, const std::stop_token& stop,
                                   const progress_sink& progress);

}  // namespace pleat::tool
