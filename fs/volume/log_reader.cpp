#include "volume/log_reader.hpp"

#include <algorithm>

namespace pleat::fs {

std::vector<logged_record> find_records(segment_set& segments, const log_position& from) {
  std::vector<logged_record> records;
  const auto add = [&](const frame& found) {
    if (found.kind != frame_kind::record) {
      return;
    }
    while (!records.empty() && records.back().where.id >= found.id) {
      records.pop_back();
    }
    const bytes record = segments.read_payload(found.segment, found.offset, found.size);
    records.push_back({found, verify_record(record_id{found.id}, record)});
  };
  for (const segment_info& info : segments.list()) {
    if (info.name.kind == segment_kind::log && info.name.id >= from.segment) {
      segments.scan(info.name.id, info.name.id == from.segment ? from.offset : 0, add);
    }
  }
  return records;
}

std::optional<record_id> find_break(std::span<const logged_record> records, record_id first,
                                    std::optional<std::uint64_t> previous_checksum) {
  record_id expected = first;
  for (const logged_record& record : records) {
    if (record.id() != expected || !record.links ||
        (previous_checksum && record.links->previous_checksum != *previous_checksum)) {
      return expected;
    }
    expected = successor(expected);
    previous_checksum = record.links->checksum;
  }
  return std::nullopt;
}

std::span<const logged_record> records_from(std::span<const logged_record> records,
                                            record_id first) {
  return {std::ranges::lower_bound(records, first, {}, &logged_record::id), records.end()};
}

std::vector<change> read_changes(segment_set& segments, const logged_record& record) {
  const bytes stored =
      segments.read_payload(record.where.segment, record.where.offset, record.where.size);
  return record.links ? decode_record(record.id(), stored) : salvage_record(record.id(), stored);
}

log_position position_after(const logged_record& record) {
  return {record.id(), record.links ? record.links->checksum : 0, record.where.segment,
          record.where.end()};
}

void replay(segment_set& segments, std::span<const logged_record> records, index::database& index,
            replay_commits commits) {
  constexpr std::size_t changes_per_commit = 200'000;
  std::size_t uncommitted = 0;
  for (const logged_record& record : records) {
    for (const change& each : read_changes(segments, record)) {
      index.apply(each);
      ++uncommitted;
    }
    if (commits == replay_commits::yes && uncommitted >= changes_per_commit) {
      index.commit(position_after(record));
      uncommitted = 0;
    }
  }
}

}  // namespace pleat::fs
