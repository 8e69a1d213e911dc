// `pleat check`: verifies a store, a mount or an archive, and repairs a store.

#include <fmt/core.h>

#include "base/printable.hpp"
#include "check/check.hpp"
#include "commands/commands.hpp"
#include "mounts/control_client.hpp"
#include "store_access.hpp"

namespace pleat::tool {
namespace {

std::string verdict_of(const fs::check_report& report) {
  if (report.is_archive && !report.is_clean()) {
    return counted(report.damaged_files.size() + report.unlisted_files, "file") +
           " damaged; pleat unpack restores all that is intact, to be packed again";
  }
  if (!report.damaged_files.empty()) {
    return counted(report.damaged_files.size() + report.unlisted_files, "file") +
           " damaged: those bytes read as errors until they are overwritten or the file is deleted";
  }
  if (!report.problems.empty()) {
    return "the store is damaged; while it is unmounted, pleat check --repair mends what it can";
  }
  return fmt::format("{}: {} in {}",
                     report.has_lost_data ? "mended, with the losses above" : "clean",
                     format_size(report.data_bytes), counted(report.blocks, "block"));
}

job_result result_of(const fs::check_report& report) {
  std::string text;
  for (const auto* lines : {&report.repairs, &report.problems}) {
    for (const std::string& line : *lines) {
      text += fs::printable(line) + '\n';
    }
  }
  for (const fs::damaged_file& file : report.damaged_files) {
    for (const fs::byte_range& range : file.ranges) {
      text += fmt::format("damaged: {}: bytes {}-{}\n", fs::printable(file.path), range.begin,
                          range.end - 1);
    }
  }
  return {report.is_clean() ? exit_status::done : exit_status::failed,
          text + verdict_of(report) + '\n'};
}

job_result check_at(const std::string& path, bool repair, const progress_sink& progress) {
  const target found = find_target(path, repair ? store_use::write : store_use::read);
  if (found.mount && repair) {
    throw error{"it is mounted at " + found.mount->mount_point.string() +
                "; unmount it, and repair its store"};
  }
  if (found.mount) {
    return ask_daemon(*found.mount, {job_kind::check}, progress);
  }
  const fs::store_options options = offline_options(path, !repair);
  if (found.archive) {
    return result_of(fs::check_archive(found.archive, options, {}, progress));
  }
  return result_of(repair ? fs::repair_store(found.directory->disk(), options, progress)
                          : fs::check_store(found.directory->disk(), options, {}, progress));
}

}  // namespace

job_result check_job(fs::volume& files, const std::stop_token& stop,
                     const progress_sink& progress) {
  return result_of(fs::check_open_store(files.storage(), stop, progress));
}

exit_status check(const check_arguments& arguments) {
  return run_with_progress(arguments.path, "checking", [&](const progress_sink& progress) {
    return check_at(arguments.path, arguments.repairs, progress);
  });
}

}  // namespace pleat::tool
