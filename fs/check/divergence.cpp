#include "check/divergence.hpp"

#include <fmt/core.h>

#include "disk/quarantine.hpp"
#include "format/marker.hpp"
#include "store/recovery/history.hpp"
#include "store/store.hpp"

namespace pleat::fs {
namespace {

/// One for each branch of the log that can be replayed, the newest first.
std::vector<store_state> find_histories(io::disk& disk, segment_set& segments) {
  const std::vector<logged_record> records = scan_records(segments, {});
  std::set<std::uint64_t> continued;
  for (const logged_record& record : records) {
    if (record.links) {
      continued.insert(record.links->previous_checksum);
    }
  }
  std::vector<store_state> states;
  for (std::size_t i = 0; i < records.size(); ++i) {
    if (records[i].links && !continued.contains(records[i].links->checksum)) {
      if (const auto chain = chain_up_to(records, i); can_be_replayed(segments, chain)) {
        states.push_back(latest_state(disk, segments, chain, block_test::frame_header));
      }
    }
  }
  std::ranges::sort(states, std::greater{}, [](const store_state& each) {
    return std::tuple{each.has_all_blocks, each.last_change, each.last_record.id()};
  });
  return states;
}

segment_set open_segments(io::disk& disk) {
  return {disk, read_marker(disk), segment_size_for(disk), read_errors::as_zeros};
}

/// Watches one history, and then what claims to follow it, for what could not have happened.
class contradiction_finder {
 public:
  void note_earlier(const change& what) {
    if (const auto* block = std::get_if<block_row>(&what)) {
      block_sizes_[block->id] = block->data_size;
    } else if (const auto* inode = std::get_if<inode_row>(&what)) {
      earlier_change_ = std::max(earlier_change_, inode->ctime);
    }
  }

  void note_later(const change& what) {
    if (const auto* block = std::get_if<block_row>(&what)) {
      const auto known = block_sizes_.find(block->id);
      has_changed_block_ |= known != block_sizes_.end() && known->second != block->data_size;
    } else if (const auto* inode = std::get_if<inode_row>(&what)) {
      later_change_ = std::max(later_change_.value_or(inode->ctime), inode->ctime);
    }
  }

  /// Blocks never change, and what comes later is not all older.
  [[nodiscard]] bool has_found_any() const {
    return has_changed_block_ || (later_change_ && *later_change_ < earlier_change_);
  }

 private:
  std::map<block_id, std::uint32_t> block_sizes_;
  timestamp earlier_change_;
  std::optional<timestamp> later_change_;
  bool has_changed_block_ = false;
};

}  // namespace

bool has_foreign_ending(io::disk& disk) {
  segment_set segments = open_segments(disk);
  const std::vector<store_state> histories = find_histories(disk, segments);
  if (histories.empty() || !histories.front().has_all_blocks) {
    return false;
  }
  contradiction_finder finder;
  for (const logged_record& record : find_records(segments, {})) {
    for (const change& each : read_changes(segments, record)) {
      record.id() <= histories.front().last_record.id() ? finder.note_earlier(each)
                                                        : finder.note_later(each);
    }
  }
  return finder.has_found_any();
}

void separate_histories(io::disk& disk, check_report& report) {
  segment_set segments = open_segments(disk);
  const std::vector<store_state> histories = find_histories(disk, segments);
  const auto note_kept = [&](const std::string& name) { report.repairs.push_back("kept " + name); };
  if (histories.empty()) {
    // Salvage is all that is left, and it can work with only one segment of each number.
    for (const segment_name& hidden : segments.hidden_twins()) {
      note_kept(set_aside(disk, to_string(hidden)));
    }
    return;
  }
  const store_state& newest = histories.front();
  report.repairs.push_back("it held histories that had diverged; recovered the one at " +
                           describe(newest));
  std::set<std::string> shared;
  for (const store_state& other : std::span{histories}.subspan(1)) {
    report.repairs.push_back("set aside the history at " + describe(other));
    std::ranges::set_intersection(other.files, newest.files, std::inserter(shared, shared.end()));
  }
  for (const std::string& name : shared) {
    note_kept(keep_original(disk, name));
  }
  std::ranges::for_each(keep_only(disk, segments, newest), note_kept);
  set_index_aside(disk);
}

}  // namespace pleat::fs
