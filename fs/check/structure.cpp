#include "check/structure.hpp"

#include <fmt/core.h>

#include <utility>

#include "archive/archive_reader.hpp"
#include "check/audit.hpp"
#include "check/row_scan.hpp"
#include "format/newer_format.hpp"

namespace pleat::fs {
namespace {

/// The records from the last checkpoint to `end`. Throws unless all are intact.
std::vector<logged_record> needed_records(store& target, const log_position& end) {
  const state_row state = target.metadata().read().index().state();
  auto records = find_records(target.segments(), {.segment = state.checkpoint_segment});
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

bool has_same_rows(catalog& metadata, const index::database& other) {
  for (std::optional<change> last;;) {
    const auto rows = batch_after(metadata, last);
    if (rows != batch_after(other, last)) {
      return false;
    }
    if (rows.empty()) {
      return metadata.read().index().state() == other.state();
    }
    last = rows.back();
  }
}

std::vector<std::string> faults_in_archive(const std::shared_ptr<io::file>& file) {
  archive_reader reader{source_from(file)};
  while (reader.next_block()) {
  }
  return reader.faults();
}

}  // namespace

structure_faults check_structure(store& target) {
  if (target.recovered().archive) {
    return {.log = faults_in_archive(target.recovered().archive)};
  }
  structure_faults faults;
  const auto paused = target.space().pause();
  target.log().while_quiesced([&](const log_position& end) {
    index::database replayed{target.segments().uuid()};
    try {
      replay(target.segments(), needed_records(target, end), replayed, replay_commits::no);
    } catch (const error& failure) {
      if (is_newer_format(failure)) {
        throw;
      }
      faults.log.push_back(std::string{"log: "} + failure.what());
    }

    faults.index = target.metadata().read().index().verify();
    if (faults.index.empty() && faults.log.empty() && !has_same_rows(target.metadata(), replayed)) {
      faults.index.emplace_back("index: it does not match the log");
    }
    if (faults.index.empty()) {
      for (inconsistency& each : audit(target.metadata())) {
        faults.rows.push_back(std::move(each.description));
      }
    }
  });
  return faults;
}

}  // namespace pleat::fs
