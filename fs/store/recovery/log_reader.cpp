#include "store/recovery/log_reader.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace pleat::fs {
namespace {

logged_record read_record(segment_set& segments, const frame& where) {
  const bytes record = segments.read_payload(where.segment, where.offset, where.size);
  return {where, verify_record(record_id{where.id}, record)};
}

/// The frames of the records that begin within a range of a segment.
std::vector<frame> record_frames(segment_set& segments, segment_id id, std::uint64_t begin,
                                 std::uint64_t end = UINT64_MAX) {
  std::vector<frame> frames;
  segments.scan(id, begin, [&](const frame& found) {
    if (found.kind == frame_kind::record && found.offset < end) {
      frames.push_back(found);
    }
  });
  return frames;
}

}  // namespace

std::vector<logged_record> scan_records(segment_set& segments, const log_position& from,
                                        const log_position& to) {
  std::vector<logged_record> records;
  for (const segment_info& info : segments.list(from.segment)) {
    if (info.name.kind == segment_kind::log && info.name.id <= to.segment) {
      const std::uint64_t begin = info.name.id == from.segment ? from.offset : 0;
      const std::uint64_t end = info.name.id == to.segment ? to.offset : UINT64_MAX;
      for (const frame& found : record_frames(segments, info.name.id, begin, end)) {
        records.push_back(read_record(segments, found));
      }
    }
  }
  return records;
}

std::vector<logged_record> without_replaced(std::span<const logged_record> scanned) {
  std::vector<logged_record> records;
  for (const logged_record& each : scanned) {
    while (!records.empty() && records.back().id() >= each.id()) {
      records.pop_back();
    }
    records.push_back(each);
  }
  return records;
}

std::vector<logged_record> find_records(segment_set& segments, const log_position& from,
                                        const log_position& to) {
  return without_replaced(scan_records(segments, from, to));
}

std::optional<logged_record> first_record(segment_set& segments, segment_id id) {
  for (auto found = segments.frame_from(id, 0); found;
       found = segments.frame_from(id, found->end())) {
    if (found->kind == frame_kind::record) {
      return read_record(segments, *found);
    }
  }
  return std::nullopt;
}

std::optional<logged_record> record_before(segment_set& segments, segment_id id,
                                           std::uint64_t offset) {
  constexpr std::uint64_t near = 4096;
  auto frames = record_frames(segments, id, offset - std::min(offset, near), offset);
  if (frames.empty() && offset > near) {
    frames = record_frames(segments, id, 0, offset);
  }
  return frames.empty() ? std::nullopt : std::optional{read_record(segments, frames.back())};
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

state_row state_in(segment_set& segments, const logged_record& record) {
  const auto changes = read_changes(segments, record);
  const auto* state = changes.empty() ? nullptr : std::get_if<state_row>(&changes.back());
  if (state == nullptr) {
    throw error{fmt::format("record {} does not end with the counters", record.where.id)};
  }
  return *state;
}

bool is_closing_record(segment_set& segments, const logged_record& record) {
  constexpr std::uint32_t largest_size = 256;
  return record.links && record.where.size <= largest_size &&
         record.where.end() == segments.size_of(record.where.segment) &&
         read_changes(segments, record).size() == 1;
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
      index.files().write_out();
      uncommitted = 0;
    }
  }
}

}  // namespace pleat::fs
