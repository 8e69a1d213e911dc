#include "check/structure.hpp"

#include <fmt/core.h>

#include <utility>

#include "archive/archive_reader.hpp"
#include "check/audit.hpp"
#include "check/row_scan.hpp"
#include "format/newer_format.hpp"

namespace pleat::fs {
namespace {

/// The records from the last checkpoint to the index's position. Throws unless all are intact.
std::vector<logged_record> needed_records(store& target, const index::database& index) {
  const state_row state = index.state();
  const log_position end = index.position();
  auto records = find_records(target.segments(), {.segment = state.checkpoint_segment}, end);
  std::erase_if(records, [&](const logged_record& record) {
    return record.id() < state.checkpoint_record || record.id() > end.record;
  });
  auto broken = find_break(records, state.checkpoint_record, std::nullopt);
  if (!broken && (records.empty() || position_after(records.back()) != end)) {
    broken = end.record;
  }
  if (broken) {
    throw error{fmt::format("record {} is missing or damaged", number(*broken))};
  }
  segment_id verified{};
  for (const logged_record& record : records) {
    if (std::exchange(verified, record.where.segment) != record.where.segment &&
        !target.segments().headers_are_intact(verified, record.where.offset,
                                              read_errors::as_zeros)) {
      throw error{fmt::format("the header of segment {} is damaged", number(verified))};
    }
  }
  return records;
}

bool has_same_rows(const index::database& one, const index::database& other,
                   const std::stop_token& stop) {
  for (std::optional<change> last; !stop.stop_requested();) {
    const auto rows = batch_after(one, last);
    if (rows != batch_after(other, last)) {
      return false;
    }
    if (rows.empty()) {
      break;
    }
    last = rows.back();
  }
  return one.state() == other.state();
}

void compare_with_log(store& target, const index::database& index, structure_faults& faults,
                      const std::stop_token& stop) {
  index::database replayed{target.segments().uuid(), index::temporary_place::file};
  try {
    for (const logged_record& record : needed_records(target, index)) {
      if (stop.stop_requested()) {
        return;
      }
      replay(target.segments(), {&record, 1}, replayed, replay_commits::no);
    }
  } catch (const error& failure) {
    if (is_newer_format(failure)) {
      throw;
    }
    faults.log.push_back(std::string{"log: "} + failure.what());
    return;
  }
  if (faults.index.empty() && !has_same_rows(index, replayed, stop)) {
    faults.index.emplace_back("index: it does not match the log");
  }
}

std::vector<std::string> faults_in_archive(const std::shared_ptr<io::file>& file) {
  archive_reader reader{source_from(file)};
  while (reader.next_block()) {
  }
  return reader.faults();
}

}  // namespace

structure_faults check_structure(store& target, const std::stop_token& stop) {
  if (target.recovered().archive) {
    return {.log = faults_in_archive(target.recovered().archive)};
  }
  structure_faults faults;
  try {
    const index_saver::snapshot frozen{target.saver(), stop};
    faults.index = frozen.index().verify();
    compare_with_log(target, frozen.index(), faults, stop);
    if (faults.index.empty()) {
      for (inconsistency& each : audit(frozen.index())) {
        faults.rows.push_back(std::move(each.description));
      }
    }
  } catch (const index::failure& failure) {
    if (failure.kind() == index::fault::corrupt) {
      faults.index.emplace_back(failure.what());
    } else if (!stop.stop_requested()) {
      throw;
    }
  }
  // What an interrupted check has found may be only the interruption.
  return stop.stop_requested() ? structure_faults{} : faults;
}

}  // namespace pleat::fs
