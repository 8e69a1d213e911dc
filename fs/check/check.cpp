#include "check/check.hpp"

#include "archive/open_archive.hpp"
#include "check/damaged_files.hpp"
#include "check/structure.hpp"
#include "check/verify_blocks.hpp"

namespace pleat::fs {
namespace {

/// Goes on from the metadata to the data, if the index can be relied on.
check_report finish_check(store& target, const structure_faults& faults,
                          const std::stop_token& stop, const progress_sink& progress) {
  check_report report{.is_archive = target.segments().is_archive()};
  for (const auto* lines : {&faults.index, &faults.log, &faults.rows}) {
    report.problems.insert(report.problems.end(), lines->begin(), lines->end());
  }
  if (faults.index.empty() && !stop.stop_requested()) {
    name_damaged_files(target, verify_blocks(target, report, stop, progress), report);
  }
  return report;
}

}  // namespace

bool means_damage(const std::system_error& failure) {
  const auto* of_index = dynamic_cast<const index::failure*>(&failure);
  return failure.code() == std::errc::io_error &&
         (of_index == nullptr || of_index->kind() != index::fault::newer_format);
}

check_report check_open_store(store& target, const std::stop_token& stop,
                              const progress_sink& progress) {
  return finish_check(target, check_structure(target, stop), stop, progress);
}

check_report check_archive(std::shared_ptr<io::file> file, store_options options,
                           const std::stop_token& stop, const progress_sink& progress) {
  structure_faults faults;  // Opening reads all the records, and logs what is wrong with them.
  options.log = [&](std::string_view line) { faults.log.emplace_back(line); };
  const auto target = open_archive_as_store(std::move(file), std::move(options));
  return finish_check(*target, faults, stop, progress);
}

check_report check_store(const std::shared_ptr<io::disk>& disk, store_options options,
                         const std::stop_token& stop, const progress_sink& progress) {
  options.read_only = true;
  options.lists_directory = true;
  options.log = [](std::string_view) {};
  try {
    store target{disk, std::move(options)};
    check_report report = check_open_store(target, stop, progress);
    if (const std::string& fault = target.recovered().rebuilt_because; !fault.empty()) {
      report.problems.insert(report.problems.begin(), fault);
    }
    if (const recovered_index& opened = target.recovered(); !opened.rolled_back_to.empty()) {
      report.problems.push_back(rollback_notice(opened) + "; it opens as it was then");
    }
    return report;
  } catch (const std::system_error& failure) {
    if (!means_damage(failure)) {
      throw;
    }
    return {.problems = {failure.what()}};
  }
}

}  // namespace pleat::fs
