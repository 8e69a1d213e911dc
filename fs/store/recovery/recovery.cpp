#include "store/recovery/recovery.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "disk/quarantine.hpp"
#include "format/newer_format.hpp"
#include "store/recovery/history.hpp"

// A record is written only when the one before it is durable. So only the last can have been torn
// by a crash, and a flaw in any other is damage.

namespace pleat::fs {
namespace {

[[noreturn]] void refuse(const std::string& cause) {
  throw error{cause + " run pleat check --repair on it"};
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
  log_tail(segment_set& segments, std::span<const logged_record> scanned, const log_sink& log)
      : segments_{segments}, log_{log}, records_{without_replaced(scanned)} {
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
      refuse("it has data but no readable records;");
    }
  }
}

bool has_blocks_in(std::span<const index::segment_usage> usage, segment_id id) {
  return std::ranges::binary_search(usage, id, {}, &index::segment_usage::id);
}

bool has_all_blocks(const index::database& index, const segment_set& segments) {
  constexpr std::size_t blocks_at_once = 4096;
  for (auto rows = index.blocks(block_id{}, blocks_at_once); !rows.empty();
       rows = index.blocks(rows.back().id, blocks_at_once)) {
    for (const block_row& row : rows) {
      if (segments.size_of(row.segment) < row.offset + row.stored_size) {
        return false;
      }
    }
  }
  return true;
}

/// Where the index has the records, one that cannot be read is no reason to refuse.
std::optional<logged_record> readable_record_before(segment_set& segments, segment_id id,
                                                    std::uint64_t offset) {
  try {
    return record_before(segments, id, offset);
  } catch (const error&) {
    return std::nullopt;
  }
}

bool log_ends_closed(segment_set& segments) {
  const auto last = segments.last_log();
  const auto record =
      last ? readable_record_before(segments, last->name.id, last->size) : std::nullopt;
  return record && is_closing_record(segments, *record);
}

/// Looks for another history's segment among those that the index has passed. One that holds blocks
/// in use is known to belong, and reading all of those would take long.
void require_no_fork_before(const index::database& index, segment_set& segments) {
  const auto usage = index.segments();
  const segment_id first = index.state().checkpoint_segment;
  const segment_id last = index.position().segment;
  std::optional<segment_info> before;
  for (const segment_info& info : segments.list()) {
    if (info.name.kind != segment_kind::log || info.name.id < first || info.name.id > last) {
      continue;
    }
    if (before && !(has_blocks_in(usage, before->name.id) && has_blocks_in(usage, info.name.id))) {
      try {
        const auto end = record_before(segments, before->name.id, before->size);
        const auto start = first_record(segments, info.name.id);
        if (end && start) {
          require_no_fork(segments, std::array{*end, *start});
        }
      } catch (const diverged_histories&) {
        throw;
      } catch (const error&) {
        // The index has these records, so that one cannot be read is no reason to refuse.
      }
    }
    before = info;
  }
}

/// The record that the index has applied last. Empty if it is damaged or gone.
std::optional<logged_record> last_record_of(const log_position& position, segment_set& segments) {
  if (position.checksum == 0 || segments.size_of(position.segment) == 0) {
    return std::nullopt;
  }
  const auto found = readable_record_before(segments, position.segment, position.offset);
  if (!found || !found->links ||
      (found->id() < position.record && found->where.end() < position.offset)) {
    return std::nullopt;
  }
  if (position_after(*found) != position) {
    throw diverged_histories{};
  }
  return found;
}

std::optional<log_position> catch_up(index::database& index, segment_set& segments,
                                     const std::optional<logged_record>& applied,
                                     const log_sink& log) {
  const log_position position = index.position();
  if (segments.size_of(position.segment) < position.offset) {
    return std::nullopt;
  }
  const std::vector<logged_record> scanned = scan_records(segments, position);
  if (applied && !scanned.empty()) {
    require_no_fork(segments, std::array{*applied, scanned.front()});
  }
  log_tail tail{segments, scanned, log};
  if (find_break(tail.records(), successor(position.record), position.checksum)) {
    return std::nullopt;
  }
  require_no_fork(segments, scanned);
  if (segments.has_listed_directory()) {
    require_no_fork_before(index, segments);
  }
  return tail.replay_into(index, tail.records(), position, replay_commits::no);
}

/// The records that lead to the last intact one, if they can be replayed. Throws if the log forks,
/// or if the index stands at the end of a whole history that the log does not go on from.
std::vector<logged_record> find_last_chain(segment_set& segments,
                                           const std::optional<logged_record>& applied) {
  const std::vector<logged_record> scanned = scan_records(segments, {});
  const auto place_of = [&](auto is_wanted) {
    return static_cast<std::size_t>(scanned.rend() -
                                    std::find_if(scanned.rbegin(), scanned.rend(), is_wanted) - 1);
  };
  const std::size_t last = place_of([](const logged_record& each) { return each.links; });
  if (last >= scanned.size()) {
    return {};
  }
  // Older segments stay for their blocks, and their records no longer count.
  const segment_id first_needed = state_in(segments, scanned[last]).checkpoint_segment;
  const std::size_t last_old =
      place_of([&](const logged_record& each) { return each.where.segment < first_needed; });
  require_no_fork(segments, std::span{scanned}.subspan(last_old < scanned.size() ? last_old : 0));

  std::vector<logged_record> chain = chain_up_to(scanned, last);
  const bool is_replayable = can_be_replayed(segments, chain);
  const auto is_applied = [&](const logged_record& each) { return each.where == applied->where; };
  if (applied && std::ranges::none_of(chain, is_applied)) {
    const std::size_t at = place_of(is_applied);
    // Damage can leave a gap too, but hardly one that begins just where the store was closed.
    const bool ends_there = is_closing_record(segments, *applied) && at + 1 < scanned.size() &&
                            scanned[at + 1].id() > successor(applied->id());
    if ((is_replayable || ends_there) && can_be_replayed(segments, chain_up_to(scanned, at))) {
      throw diverged_histories{};
    }
  }
  return is_replayable ? chain : std::vector<logged_record>{};
}

/// For a copy of a store that was in use. Returns a description of the state that it then has, if
/// that is earlier than its log or its index says.
std::string roll_back(io::disk& disk, segment_set& segments, std::span<const logged_record> chain,
                      record_id known) {
  const store_state state = latest_state(disk, segments, chain, block_test::size);
  if (!state.has_all_blocks) {
    refuse("it lacks some of its segments; if it was copied while in use, copy it again, or else");
  }
  if (state.last_record.id() != chain.back().id()) {
    keep_only(disk, segments, state);
  }
  return state.last_record.id() < std::max(chain.back().id(), known) ? describe(state) : "";
}

std::unique_ptr<index::database> open_index(io::disk& disk, const store_uuid& uuid) {
  return std::make_unique<index::database>(disk, index_name, uuid, io::open_mode::existing);
}

bool has_write_ahead_log(io::disk& disk) {
  const std::string name = index::buffered_pages::wal_name(index_name);
  return disk.exists(name) && disk.open(name, io::open_mode::existing)->size() > 0;
}

}  // namespace

void rebuild_index(io::disk& disk, segment_set& segments, record_id known, const log_sink& log) {
  log_tail tail{segments, scan_records(segments, {}), log};
  std::span<const logged_record> run = tail.records();
  if ((run.empty() ? record_id{} : run.back().id()) < known) {
    refuse(fmt::format("the end of its log is missing, up to record {};", number(known)));
  }
  if (run.empty()) {
    require_new_store(segments);
  } else {
    const record_id first =
        run.back().links ? state_in(segments, run.back()).checkpoint_record : run.back().id();
    run = records_from(run, first);
    if (const auto broken = find_break(run, first, std::nullopt)) {
      refuse(fmt::format("record {} of its log is missing or damaged;", number(*broken)));
    }
  }
  replace_index(disk, segments.uuid(), [&](index::database& index) {
    return tail.replay_into(index, run, {}, replay_commits::yes);
  });
}

void set_strays_aside(segment_set& segments, const recovered_index& opened, const log_sink& log) {
  const auto usage = opened.index->segments();
  const segment_id first_needed =
      std::min(opened.index->state().checkpoint_segment, opened.index->position().segment);
  std::vector<std::string> kept;
  for (const segment_info& info : segments.list()) {
    const bool has_needed_records = info.name.kind == segment_kind::log &&
                                    info.name.id >= first_needed &&
                                    info.name.id <= opened.position.segment;
    if (has_needed_records || has_blocks_in(usage, info.name.id)) {
      continue;
    }
    try {
      if (auto name = segments.set_aside(info.name.id)) {
        kept.push_back(std::move(*name));
      }
    } catch (const error& failure) {
      if (!is_newer_format(failure)) {
        throw;
      }
    }
  }
  if (!kept.empty()) {
    log(fmt::format("no record accounts for {}, kept as {}{}",
                    kept.size() == 1 ? "a segment" : fmt::format("{} segments", kept.size()),
                    kept.front(), kept.size() == 1 ? "" : " to " + kept.back()));
  }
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

void set_index_aside(io::disk& disk) {
  // The database goes before its write-ahead log: without that, it may be inconsistent.
  for (const std::string& old :
       {std::string{index_name}, index::buffered_pages::wal_name(index_name)}) {
    if (disk.exists(old) && disk.open(old, io::open_mode::existing)->size() > 0) {
      set_aside(disk, old);
    } else {
      disk.remove(old);
    }
  }
}

void discard_index_draft(io::disk& disk) {
  for (const std::string& name :
       {std::string{index_draft_name}, index::buffered_pages::wal_name(index_draft_name)}) {
    if (disk.exists(name)) {
      disk.remove(name);
    }
  }
}

void replace_index(io::disk& disk, const store_uuid& uuid,
                   const std::function<log_position(index::database&)>& fill) {
  discard_index_draft(disk);
  try {
    index::database index{disk, index_draft_name, uuid, io::open_mode::create_if_missing};
    index.commit(fill(index));
    index.files().flush();
  } catch (const std::system_error&) {
    discard_index_draft(disk);
    throw;
  }
  disk.remove(index::buffered_pages::wal_name(index_draft_name));
  set_index_aside(disk);
  disk.sync();
  disk.rename(index_draft_name, index_name);
  disk.sync();
}

recovered_index recover(io::disk& disk, segment_set& segments, last_writer previous,
                        const log_sink& log) {
  if (!segments.hidden_twins().empty()) {
    throw diverged_histories{};
  }
  // If the store's own crash does not explain how it was left, it may have been copied in use.
  const bool may_be_copy = previous == last_writer::unknown ||
                           (previous == last_writer::closed &&
                            (has_write_ahead_log(disk) || !log_ends_closed(segments)));
  recovered_index result{.rebuilt_because = "index: it is missing"};
  record_id known{};
  std::optional<logged_record> applied;
  try {
    if (disk.exists(index_name)) {
      auto index = open_index(disk, segments.uuid());
      known = index->position().record;
      applied = last_record_of(index->position(), segments);
      // An unknown writer may still write to the index, or have done so while it was copied.
      const auto end = previous == last_writer::unknown ? std::nullopt
                                                        : catch_up(*index, segments, applied, log);
      if (end && end->record == record_id{}) {
        require_new_store(segments);
      }
      if (end && (!may_be_copy || has_all_blocks(*index, segments))) {
        return {
            .index = std::move(index), .position = *end, .ends_closed = log_ends_closed(segments)};
      }
      result.rebuilt_because = may_be_copy ? "" : "index: it does not match the log";
    }
  } catch (const index::failure& failure) {
    if (failure.kind() != index::fault::corrupt) {
      throw;
    }
    result.rebuilt_because = failure.what();
  }
  if (!segments.has_listed_directory()) {
    segments
        .list_again();  // Something has happened to the store, so the rest may have changed too.
  }
  if (const auto chain = find_last_chain(segments, applied); may_be_copy && !chain.empty()) {
    result.rolled_back_to = roll_back(disk, segments, chain, std::exchange(known, {}));
  }
  rebuild_index(disk, segments, known, log);
  result.index = open_index(disk, segments.uuid());
  result.position = result.index->position();
  result.ends_closed = log_ends_closed(segments);
  if (result.position.record == record_id{}) {
    result.rebuilt_because.clear();
  }
  return result;
}

}  // namespace pleat::fs
