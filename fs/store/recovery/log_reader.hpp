#pragma once

// Finding records in the segments and turning them into index rows.

#include <span>

#include "database.hpp"
#include "format/record.hpp"
#include "store/segment_set.hpp"

namespace pleat::fs {

struct logged_record {
  frame where;
  std::optional<record_links> links;  ///< Empty if the record is damaged.

  [[nodiscard]] record_id id() const { return record_id{where.id}; }
  [[nodiscard]] bool leads_to(const logged_record& next) const {
    return links && next.links && next.id() == successor(id()) &&
           next.links->previous_checksum == links->checksum;
  }
};

inline constexpr log_position end_of_log{.segment = segment_id{UINT64_MAX}};

/// Every record between two positions, in the order of the log.
[[nodiscard]] std::vector<logged_record> scan_records(segment_set& segments,
                                                      const log_position& from,
                                                      const log_position& to = end_of_log);

/// Those of scanned records that no later one has replaced.
[[nodiscard]] std::vector<logged_record> without_replaced(std::span<const logged_record> scanned);

/// The records between two positions, by number, with any gaps. A record written after a crash
/// replaces the incomplete one that had its number.
[[nodiscard]] std::vector<logged_record> find_records(segment_set& segments,
                                                      const log_position& from,
                                                      const log_position& to = end_of_log);

/// The first record of a log segment.
[[nodiscard]] std::optional<logged_record> first_record(segment_set& segments, segment_id id);
/// The last record that begins before `offset`. It is quick if that one is small.
[[nodiscard]] std::optional<logged_record> record_before(segment_set& segments, segment_id id,
                                                         std::uint64_t offset);

/// The number of the first record that is missing, damaged or out of place, given that `records`
/// should begin with `first` and follow `previous_checksum`.
[[nodiscard]] std::optional<record_id> find_break(std::span<const logged_record> records,
                                                  record_id first,
                                                  std::optional<std::uint64_t> previous_checksum);

/// Those numbered `first` or higher.
[[nodiscard]] std::span<const logged_record> records_from(std::span<const logged_record> records,
                                                          record_id first);

/// All the changes in an intact record; what is left of them in a damaged one.
[[nodiscard]] std::vector<change> read_changes(segment_set& segments, const logged_record& record);

/// The counters that an intact record ends with.
[[nodiscard]] state_row state_in(segment_set& segments, const logged_record& record);

/// Whether it is as the record that closes a store or a checkpoint: it holds only the counters, and
/// ends its segment.
[[nodiscard]] bool is_closing_record(segment_set& segments, const logged_record& record);

[[nodiscard]] log_position position_after(const logged_record& record);

/// Whether replay may commit along the way, and write to the index's files, to bound its memory.
enum class replay_commits { no, yes };

/// Applies the records. The one routine behind recovery, rebuilding, checking and repair.
void replay(segment_set& segments, std::span<const logged_record> records, index::database& index,
            replay_commits commits);

}  // namespace pleat::fs
