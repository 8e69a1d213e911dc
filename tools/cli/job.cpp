#include "job.hpp"

#include "mounts/control_client.hpp"
#include "store_access.hpp"
#include "terminal/progress_bar.hpp"
#include "volume/volume.hpp"

namespace pleat::tool {
namespace {

job_result run_where_it_is(const std::string& path, job work, const progress_sink& progress) {
  const bool writes = work.kind == job_kind::compact;
  const target found = find_target(path, writes ? store_use::write : store_use::read);
  if (found.mount) {
    work.inode = found.inode;
    return ask_daemon(*found.mount, work, progress);
  }
  const auto files = open_target(found, offline_options(path, !writes));
  job_result result = run_job(*files, work, {}, progress);
  files->close();
  return result;
}

}  // namespace

job_result run_job(fs::volume& files, const job& work, const std::stop_token& stop,
                   const progress_sink& progress) {
  switch (work.kind) {
    case job_kind::sync:
      files.sync();
      return {};
    case job_kind::stats:
      return stats_job(files, work);
    case job_kind::compact:
      return compact_job(files, work, stop, progress);
    case job_kind::check:
      return check_job(files, stop, progress);
    default:
      throw error{"this daemon is too old for that; unmount and mount again"};
  }
}

exit_status run_with_progress(const std::string& path, const std::string& label,
                              const std::function<job_result(const progress_sink&)>& work) {
  progress_bar bar{label};
  const job_result result = with_context(
      path, [&] { return work([&](auto done, auto total) { bar.update(done, total); }); });
  print_output(result.output);
  return result.status;
}

exit_status run_job_at(const std::string& path, job work, const std::string& label) {
  return run_with_progress(path, label, [&](const progress_sink& progress) {
    return run_where_it_is(path, work, progress);
  });
}

}  // namespace pleat::tool
