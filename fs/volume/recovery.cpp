#include "volume/recovery.hpp"

#include <fmt/core.h>

#include <map>
#include <set>
#include <utility>

#include "store/keep.hpp"

// A record is written only when the one before it is durable. So only the last can have been torn
// by a crash, and a flaw in any other is damage.

namespace pleat::fs {
namespace {

[[noreturn]] void refuse(const std::string& cause) {
  throw error{cause + "; run pleat check --repair on it"};
}

/// The fresh blocks that share the record's sync. Settled blocks are synced before it.
std::map<block_id, block_row> blocks_brought(std::span<const change> changes, block_id first_new) {
  std::map<block_id, block_row> brought;
  for (const change& each : changes) {
    if (const auto* row = std::get_if<block_row>(&each)) {
      brought[row->id] = *row;
    } else if (const auto* drop = std::get_if<drop_block>(&each)) {
      brought.erase(drop->id);
    }
  }
  std::erase_if(brought, [&](const auto& block) {
    return block.first < first_new || block.second.state != block_state::fresh;
  });
  return brought;
}

class log_tail {
 public:
  log_tail(segment_set& segments, const log_position& from, const log_sink& log)
      : segments_{segments}, log_{log}, records_{find_records(segments, from)} {
    if (!records_.empty() && !records_.back().links) {
      report_torn(records_.back());
      records_.pop_back();
      last_is_durable_ = true;
    }
  }

  [[nodiscard]] std::span<const logged_record> records() const { return records_; }

  /// Replays an unbroken run that ends the log. Returns `position`, moved to the new end.
  log_position replay_into(index::database& index, std::span<const logged_record> run,
                           log_position position, replay_commits commits) {
    if (run.empty()) {
      return position;
    }
    const auto durable = run.first(run.size() - 1);
    replay(segments_, durable, index, commits);
    if (!last_is_durable_ && !make_durable(run.back(), index.state().next_block)) {
      report_torn(run.back());
      return durable.empty() ? position : position_after(durable.back());
    }
    replay(segments_, run.last(1), index, replay_commits::no);
    return position_after(run.back());
  }

 private:
  /// After a killed daemon, the last record may be whole but still only in the page cache.
  bool make_durable(const logged_record& record, block_id first_new) {
    if (!segments_.headers_are_intact(record.where.segment, record.where.offset,
                                      read_errors::thrown)) {
      return false;
    }
    std::set<segment_id> used{record.where.segment};
    for (const auto& [id, row] : blocks_brought(read_changes(segments_, record), first_new)) {
      if (segments_.size_of(row.segment) < row.offset + row.stored_size ||
          !segments_.headers_are_intact(row.segment, row.offset, read_errors::thrown) ||
          !block_is_intact(segments_.read_payload(row.segment, row.offset, row.stored_size),
                           segments_.key_of(id))) {
        return false;
      }
      used.insert(row.segment);
    }
    for (const segment_id id : used) {
      segments_.sync_inherited(id);
    }
    return true;
  }

  void report_torn(const logged_record& record) const {
    log_(fmt::format("the last record, number {}, is incomplete and was passed over",
                     record.where.id));
  }

  segment_set& segments_;
  const log_sink& log_;
  std::vector<logged_record> records_;
  bool last_is_durable_ = false;
};

/// With no records, a store may hold nothing but the torn start of its first one.
void require_new_store(const segment_set& segments) {
  constexpr std::uint64_t first_record_limit = 512;
  for (const segment_info& info : segments.list()) {
    if (info.name.kind != segment_kind::log || info.size > first_record_limit) {
      refuse("it has data but no readable records");
    }
  }
}

std::optional<log_position> catch_up(index::database& index, segment_set& segments,
                                     const log_sink& log) {
  const log_position position = index.position();
  if (segments.size_of(position.segment) < position.offset) {
    return std::nullopt;
  }
  log_tail tail{segments, position, log};
  if (find_break(tail.records(), successor(position.record), position.checksum)) {
    return std::nullopt;
  }
  return tail.replay_into(index, tail.records(), position, replay_commits::no);
}

}  // namespace

void rebuild_index(io::disk& disk, segment_set& segments, const store_uuid& uuid, record_id known,
                   const log_sink& log) {
  log_tail tail{segments, {}, log};
  std::span<const logged_record> run = tail.records();
  if ((run.empty() ? record_id{} : run.back().id()) < known) {
    refuse(fmt::format("the end of its log is missing, up to record {}", number(known)));
  }
  if (run.empty()) {
    require_new_store(segments);
  } else {
    const record_id first =
        run.back().links ? state_in(segments, run.back()).checkpoint_record : run.back().id();
    run = records_from(run, first);
    if (const auto broken = find_break(run, first, std::nullopt)) {
      refuse(fmt::format("record {} of its log is missing or damaged", number(*broken)));
    }
  }
  replace_index(disk, uuid, [&](index::database& index) {
    const log_position end = tail.replay_into(index, run, {}, replay_commits::yes);
    // Most likely a crash came before their record. But with the index gone, the end of the log
    // may be gone too, and then they hold the only copy.
    for (const segment_info& info : segments.list()) {
      if (!run.empty() && info.name.id >= index.state().next_segment) {
        log(fmt::format("no record mentions {}; it is kept as {}", to_string(info.name),
                        keep_original(disk, to_string(info.name))));
      }
    }
    return end;
  });
}

bool lacks_later_segment(const segment_set& segments, const state_row& last) {
  segment_id expected = last.next_segment;
  for (const segment_info& info : segments.list()) {
    if (info.name.id >= last.next_segment &&
        std::exchange(expected, successor(expected)) != info.name.id) {
      return true;
    }
  }
  return false;
}

state_row state_in(segment_set& segments, const logged_record& record) {
  const auto changes = read_changes(segments, record);
  const auto* state = changes.empty() ? nullptr : std::get_if<state_row>(&changes.back());
  if (state == nullptr) {
    throw error{fmt::format("record {} does not end with the counters", record.where.id)};
  }
  return *state;
}

void replace_index(io::disk& disk, const store_uuid& uuid,
                   const std::function<log_position(index::database&)>& fill) {
  const std::string draft = "index.new";
  const auto discard_draft = [&] {
    disk.remove(draft);
    disk.remove(index::database::wal_name(draft));
  };
  discard_draft();
  try {
    index::database index{disk, draft, uuid, io::open_mode::create_if_missing};
    index.commit(fill(index));
    index.flush();
  } catch (const std::system_error&) {
    discard_draft();
    throw;
  }
  disk.open(draft, io::open_mode::existing)->sync();
  disk.remove(index::database::wal_name(draft));
  // The database goes before its write-ahead log: without that, it may be inconsistent.
  for (const std::string& old : {std::string{index_name}, index::database::wal_name(index_name)}) {
    if (disk.exists(old)) {
      if (disk.open(old, io::open_mode::existing)->size() > 0) {
        keep_original(disk, old);
      }
      disk.remove(old);
      disk.sync();
    }
  }
  disk.rename(draft, index_name);
  disk.sync();
}

recovered_index recover(io::disk& disk, segment_set& segments, const store_uuid& uuid,
                        const log_sink& log) {
  const auto open_index = [&] {
    return std::make_unique<index::database>(disk, index_name, uuid, io::open_mode::existing);
  };
  std::string problem = "index: it is missing";
  record_id known{};
  try {
    if (disk.exists(index_name)) {
      auto index = open_index();
      known = index->position().record;
      if (const auto position = catch_up(*index, segments, log)) {
        if (position->record == record_id{}) {
          require_new_store(segments);
        }
        return {std::move(index), *position};
      }
      problem = "index: it does not match the log";
    }
  } catch (const index::failure& failure) {
    if (failure.kind() != index::fault::corrupt) {
      throw;
    }
    problem = failure.what();
  }
  rebuild_index(disk, segments, uuid, known, log);
  auto index = open_index();
  const log_position position = index->position();
  return {std::move(index), position, position.record == record_id{} ? "" : problem};
}

}  // namespace pleat::fs
