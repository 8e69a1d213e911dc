// Repairs a store: it finds out what is damaged, rebuilds the index if need be, mends the rows, and
// writes a new checkpoint.

#include <fmt/core.h>
#include <sys/stat.h>

#include "check/audit.hpp"
#include "check/check.hpp"
#include "check/divergence.hpp"
#include "check/lost_and_found.hpp"
#include "check/row_scan.hpp"
#include "check/salvage.hpp"
#include "check/structure.hpp"
#include "disk/quarantine.hpp"
#include "format/marker.hpp"
#include "settle/evacuation.hpp"
#include "store/recovery/history.hpp"

namespace pleat::fs {
namespace {

struct diagnosis {
  bool index_is_damaged = false;
  bool log_is_damaged = false;
  bool rows_are_inconsistent = false;
  std::set<segment_id> damaged_headers;
  /// Opening it mends this.
  bool is_incomplete_copy = false;
  bool has_diverged = false;

  [[nodiscard]] bool is_sound() const {
    return !index_is_damaged && !log_is_damaged && !rows_are_inconsistent &&
           damaged_headers.empty() && !is_incomplete_copy;
  }
};

std::set<segment_id> find_damaged_headers(store& target) {
  std::set<segment_id> damaged;
  each_row_of<block_row>(target.metadata(), [&](const block_row& row) {
    try {
      if (!target.segments().headers_are_intact(row.segment, row.offset, read_errors::as_zeros) &&
          block_is_intact(target.segments().read_payload(row.segment, row.offset, row.stored_size),
                          target.segments().key_of(row.id))) {
        damaged.insert(row.segment);
      }
    } catch (const std::system_error&) {
      // Then the block itself is damaged, which the final check reports.
    }
  });
  return damaged;
}

diagnosis diagnose(const std::shared_ptr<io::disk>& disk, store_options options) {
  options.read_only = true;
  try {
    store target{disk, std::move(options)};
    const structure_faults faults = check_structure(target);
    return {
        .index_is_damaged = !faults.index.empty() || !target.recovered().rebuilt_because.empty(),
        .log_is_damaged = !faults.log.empty(),
        .rows_are_inconsistent = !faults.rows.empty(),
        .damaged_headers =
            faults.index.empty() ? find_damaged_headers(target) : std::set<segment_id>{},
        .is_incomplete_copy = !target.recovered().rolled_back_to.empty()};
  } catch (const diverged_histories&) {
    return {.index_is_damaged = true, .log_is_damaged = true, .has_diverged = true};
  } catch (const std::system_error& failure) {
    if (!means_damage(failure)) {
      throw;
    }
    return {.index_is_damaged = true, .log_is_damaged = true};
  }
}

/// The highest record that the old index has seen, if it can say.
record_id last_record_in_index(io::disk& disk, const store_uuid& uuid) {
  try {
    if (!disk.exists(index_name)) {
      return {};
    }
    return index::database{disk, index_name, uuid, io::open_mode::existing}.position().record;
  } catch (const index::failure&) {
    return {};
  }
}

void quarantine(io::disk& disk, const std::string& name, check_report& report) {
  report.repairs.push_back(fmt::format("kept {} as {}", name, keep_original(disk, name)));
}

/// Returns whether the log was whole.
bool make_index(io::disk& disk, check_report& report) {
  const store_uuid uuid = read_marker(disk);
  try {
    segment_set segments{disk, uuid, segment_size_for(disk)};
    rebuild_index(disk, segments, last_record_in_index(disk, uuid),
                  [&](std::string_view line) { report.repairs.emplace_back(line); });
    const state_row last = index::database{disk, index_name, uuid, io::open_mode::existing}.state();
    if (!lacks_later_segment(segments, last)) {
      report.repairs.emplace_back("rebuilt the index from the log");
      return true;
    }
    for (const segment_info& info : segments.list()) {
      if (info.name.kind == segment_kind::data && info.name.id >= last.next_segment) {
        quarantine(disk, to_string(info.name), report);
      }
    }
  } catch (const std::system_error& failure) {
    if (!means_damage(failure)) {
      throw;
    }
  }
  salvage_index(disk, uuid, report);
  report.repairs.emplace_back("rebuilt the index from what is left of it and of the log");
  return false;
}

void keep_damaged_segments(io::disk& disk, const diagnosis& found, check_report& report) {
  for (const io::file_info& file : disk.list()) {
    const auto name = parse_segment_name(file.name);
    if (name && (found.damaged_headers.contains(name->id) ||
                 (found.log_is_damaged && name->kind == segment_kind::log))) {
      quarantine(disk, file.name, report);
    }
  }
}

void mend_rows(store& target, check_report& report) {
  constexpr int most_passes = 32;
  for (int pass = 0; pass < most_passes; ++pass) {
    const auto found = audit(index_saver::snapshot{target.saver(), {}}.index());
    if (found.empty()) {
      return;
    }
    for (const inconsistency& each : found) {
      auto edit = target.metadata().write();
      each.mend(edit);
      report.repairs.push_back("mended: " + each.description);
    }
  }
}

/// The blocks with bytes that were in use, as far as is known, and that no extent leads to now.
std::vector<block_row> find_stranded_blocks(catalog& metadata) {
  std::vector<block_row> stranded;
  each_row_of<block_row>(metadata, [&](const block_row& row) {
    if (count_live_bytes(metadata.read().index(), row.id) < row.live_size.value_or(row.data_size)) {
      stranded.push_back(row);
    }
  });
  return stranded;
}

void rescue(store& target, const block_row& block, check_report& report) {
  if (target.segments().size_of(block.segment) == 0) {
    return;
  }
  auto edit = target.metadata().write();
  range_set used;
  for (const extent_row& extent : edit.index().extents_in(block.id)) {
    used.add(range_of(extent).span());
  }
  inode_row file = stand_in(edit, inode_id{edit.new_number()}, S_IFREG);
  for (const byte_range& gap : used.gaps_in({0, block.data_size})) {
    edit.put(extent_row{file.id, file.size, static_cast<std::uint32_t>(gap.size()), block.id,
                        static_cast<std::uint32_t>(gap.begin)});
    file.size += gap.size();
  }
  file.allocated = file.size;
  edit.add_inode(file);
  mark_for_review(edit, block.id);
  const std::string path =
      put_in_lost_and_found(edit, file, fmt::format("block-{}", number(block.id)));
  report.repairs.push_back(fmt::format("saved {} bytes of no known file as {}", file.size, path));
}

void mend(const std::shared_ptr<io::disk>& disk, store_options options, diagnosis found,
          check_report& report) {
  if (found.index_is_damaged && !found.is_incomplete_copy) {
    claimed_disk claimed{disk, [](io::disk& files) { return take_listing(files, std::nullopt); }};
    if (found.has_diverged || (found.log_is_damaged && has_foreign_ending(claimed))) {
      separate_histories(claimed, report);
    }
    found.log_is_damaged = !make_index(claimed, report);
    claimed.confirm();
    options.has_repaired_index = true;
  }
  options.log = [&](std::string_view line) { report.repairs.emplace_back(line); };
  store target{disk, options};
  target.log().commit();
  found.damaged_headers = find_damaged_headers(target);
  keep_damaged_segments(*disk, found, report);

  const auto stranded =
      report.has_lost_data ? find_stranded_blocks(target.metadata()) : std::vector<block_row>{};
  mend_rows(target, report);
  for (const block_row& block : stranded) {
    rescue(target, block, report);
  }
  mend_rows(target, report);
  for (const segment_id segment : found.damaged_headers) {
    evacuate(target, segment);
    report.repairs.push_back(fmt::format("copied the blocks of segment {}", number(segment)));
  }
  target.log().checkpoint({}, [&] { target.saver().save_if_due(); });
  report.repairs.emplace_back("wrote a new checkpoint");
  target.close();
}

}  // namespace

check_report repair_store(const std::shared_ptr<io::disk>& disk, store_options options,
                          const progress_sink& progress) {
  options.read_only = false;
  options.background = false;
  options.lists_directory = true;
  options.log = [](std::string_view) {};
  check_report done;
  if (restore_marker(*disk)) {
    done.repairs.push_back(fmt::format("wrote the marker file {} again", marker_name));
  }
  if (const diagnosis found = diagnose(disk, options); !found.is_sound()) {
    mend(disk, options, found, done);
  }
  check_report report = check_store(disk, options, {}, progress);
  report.repairs = std::move(done.repairs);
  report.has_lost_data = done.has_lost_data;
  return report;
}

}  // namespace pleat::fs
