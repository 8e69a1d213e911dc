#include "store/journal.hpp"

#include "base/wait_listener.hpp"
#include "store/recovery/log_reader.hpp"

namespace pleat::fs {
namespace {

/// Reading these from the index holds the catalog's lock for a few milliseconds.
constexpr std::size_t rows_per_checkpoint_record = 8192;
constexpr std::size_t reads_per_checkpoint_record = 8;

void restate_nothing(const index::database& /*index*/, std::vector<change>& /*rows*/) {}

/// For a step that leaves nothing half done when it runs out of memory.
template <typename Step>
auto retriable(Step step) {
  try {
    return step();
  } catch (const std::bad_alloc&) {
    throw_errno("cannot commit for now", ENOMEM);
  }
}

}  // namespace

journal::journal(catalog& metadata, write_buffer& buffer, segment_set& segments,
                 space_reserve& reserve, const log_position& position, bool ends_closed)
    : catalog_{metadata},
      buffer_{buffer},
      segments_{segments},
      reserve_{reserve},
      position_{position},
      closing_record_{ends_closed ? position.record : record_id{}} {}

template <typename Action>
void journal::failing_volume(Action action) {
  try {
    action();
  } catch (const std::exception& failure) {
    if (is_shortage(failure)) {
      throw;
    }
    catalog_.fail(failure.what());
    throw error{failure.what()};
  }
}

void journal::commit() {
  const std::uint64_t begun_before_call = commits_begun_;
  wait_listener::announce();
  const std::scoped_lock lock{mutex_};
  if (last_commit_done_ <= begun_before_call) {
    commit_locked();
  }
}

void journal::commit_locked(const restatement& restate) {
  const std::uint64_t ticket = ++commits_begun_;
  failing_volume([&] {
    sync_record();  // Recovery relies on every record but the last being durable.
    append_record(restate);
    sync_record();
  });
  last_commit_done_ = ticket;
}

void journal::append_record(const restatement& restate) {
  std::vector<change> restated;
  state_row state;
  {
    // The cut. Edits after it go to the next record, and their bytes to later blocks.
    auto control = catalog_.take_control();
    catalog_.require_healthy();
    if (!restate && unlogged_.empty() && control.change_count() == 0) {
      return;
    }
    std::ranges::move(control.take_changes(), std::back_inserter(unlogged_));
    buffer_.seal(control);
    state = control.state();
    if (restate) {
      restate(control.index(), restated);
    }
  }
  const std::vector<block_row> blocks = retriable([&] { return buffer_.finish(state.next_block); });
  state.next_segment = segments_.next_id();
  {
    auto control = catalog_.take_control();
    for (const block_row& row : blocks) {
      control.apply(row);
      unlogged_.emplace_back(row);
    }
    buffer_.release(control, state.next_block);
  }

  // Restated rows are not carried over if this fails, so that they never hold up a deletion.
  const level effort = restated.empty() ? level::fast : level::standard;
  const auto changes_to_carry = static_cast<std::ptrdiff_t>(unlogged_.size());
  const record_id id = successor(position_.record);
  const auto drop_additions = [&] {
    unlogged_.erase(unlogged_.begin() + changes_to_carry, unlogged_.end());
  };
  bytes record;
  const pinned_frame placed = retriable([&] {
    try {
      std::ranges::move(restated, std::back_inserter(unlogged_));
      unlogged_.emplace_back(state);
      record = encode_record(id, position_.checksum, unlogged_, effort);
    } catch (...) {
      drop_additions();
      throw;
    }
    drop_additions();
    return reserve_.with_room([&] {
      return segments_.append(segment_kind::log, frame_kind::record, number(id), record);
    });
  });
  is_synced_ = false;
  unlogged_ = std::vector<change>{};
  position_ = position_after({placed.where, verify_record(id, record)});
  record_bytes_ += placed.where.size;
  catalog_.take_control().apply(state);
}

void journal::sync_record() {
  if (!is_synced_) {
    segments_.sync(segment_kind::log);
    is_synced_ = true;
  }
}

void journal::at_commit(const std::function<void(const log_position&)>& action) {
  constexpr std::size_t quickly_logged_changes = 4096;
  constexpr int most_turns = 3;
  const std::scoped_lock lock{mutex_};
  // The bulk is logged while edits go on. A long job would make more in that time than was logged.
  std::optional<catalog::freeze> slices_wait{std::in_place, catalog_,
                                             catalog::freeze::scope::slices};
  for (int turn = 0; turn < most_turns; ++turn) {
    commit_locked();
    if (catalog_.take_control().change_count() < quickly_logged_changes) {
      break;
    }
  }
  {
    const catalog::freeze edits_wait{catalog_, catalog::freeze::scope::all_edits};
    failing_volume([&] { append_record(nullptr); });
    action(position_);
  }
  slices_wait.reset();
  failing_volume([&] { sync_record(); });
}

log_position journal::position() {
  const std::scoped_lock lock{mutex_};
  return position_;
}

void journal::checkpoint(const std::stop_token& stop,
                         const std::function<void()>& between_records) {
  std::unique_lock lock{mutex_};
  commit_locked();
  const record_id first_record = successor(position_.record);
  const segment_id first_segment = segments_.next_id();
  const std::uint64_t bytes_before = record_bytes_;
  segments_.close(segment_kind::log);

  std::optional<change> last;
  bool is_complete = false;
  const auto restate = [&](const index::database& index, std::vector<change>& rows) {
    for (std::size_t reads = 0; reads < reads_per_checkpoint_record; ++reads) {
      auto more = index.rows_after(last, rows_per_checkpoint_record);
      is_complete = more.empty();
      if (is_complete) {
        return;
      }
      last = more.back();
      std::ranges::move(more, std::back_inserter(rows));
      if (rows.size() >= rows_per_checkpoint_record) {
        return;
      }
    }
  };
  while (!is_complete) {
    lock.unlock();  // An fsync may be waiting.
    between_records();
    if (stop.stop_requested()) {
      return;
    }
    lock.lock();
    commit_locked(restate);
  }

  const log_position end = position_;
  lock.unlock();
  require_on_disk(first_segment, first_record, end);
  lock.lock();

  // The counters announce the checkpoint only now that all of it is durable.
  {
    auto control = catalog_.take_control();
    state_row& state = control.writable_state();
    state.checkpoint_record = first_record;
    state.checkpoint_segment = first_segment;
    state.checkpoint_bytes = record_bytes_ - bytes_before;
  }
  commit_locked(restate_nothing);
  commit_locked(restate_nothing);  // Twice: earlier records are about to go, so this must last.
  end_of_checkpoint_ = position_.record;
  segments_.close(segment_kind::log);
}

void journal::require_on_disk(segment_id first_segment, record_id first, const log_position& end) {
  for (const segment_info& info : segments_.list(first_segment)) {
    if (info.name.kind == segment_kind::log) {
      segments_.drop_cache(info.name.id);
    }
  }
  const auto records = find_records(segments_, {.segment = first_segment}, end);
  if (records.empty() || records.back().id() != end.record ||
      find_break(records, first, std::nullopt)) {
    throw error{"a checkpoint that was just written reads back damaged; the old one stays"};
  }
}

bool journal::ends_with_checkpoint() {
  const std::scoped_lock lock{mutex_};
  return position_.record == end_of_checkpoint_;
}

bool journal::finish() {
  const std::scoped_lock lock{mutex_};
  commit_locked();
  return position_.record == closing_record_ || position_.record == end_of_checkpoint_ ||
         unless_disk_full([&] { commit_locked(restate_nothing); });
}

}  // namespace pleat::fs
