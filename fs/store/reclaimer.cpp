#include "store/reclaimer.hpp"

#include <utility>

#include "base/wait_listener.hpp"
#include "store/packing.hpp"
#include "store/recovery.hpp"

namespace pleat::fs {
namespace {

constexpr std::uint64_t least_reserve_bytes = 128 << 10;
/// Less than this is not worth a checkpoint or a vacuum, however small the store.
constexpr std::uint64_t negligible_bytes = 192 << 10;

std::uint64_t used_bytes_in(const durable_state& state, segment_id id) {
  const auto found = std::ranges::lower_bound(state.usage, id, {}, &index::segment_usage::id);
  return found != state.usage.end() && found->id == id ? found->used_bytes : 0;
}

bool is_needed_for_replay(const durable_state& state, const segment_info& segment) {
  return segment.name.kind == segment_kind::log && segment.name.id >= state.first_needed_log;
}

bool is_dead(const durable_state& state, const segment_info& segment) {
  return !is_needed_for_replay(state, segment) && used_bytes_in(state, segment.name.id) == 0;
}

/// The records since the last checkpoint began, and the dead blocks that they keep on the disk.
std::uint64_t log_bytes(const durable_state& state) {
  std::uint64_t total = 0;
  for (const segment_info& segment : state.segments) {
    if (is_needed_for_replay(state, segment)) {
      total += segment.size - std::min(segment.size, used_bytes_in(state, segment.name.id));
    }
  }
  return total;
}

std::uint64_t bytes_in_use(const index::database_size& size) {
  return size.total_bytes - size.free_bytes;
}

}  // namespace

reclaimer::reclaimer(io::disk& disk, catalog& metadata, journal& log, write_buffer& buffer,
                     segment_set& segments, space_reserve& reserve)
    : disk_{disk},
      catalog_{metadata},
      journal_{log},
      buffer_{buffer},
      segments_{segments},
      reserve_{reserve},
      index_bytes_{metadata.read().index().size().total_bytes},
      standing_reserve_bytes_{least_reserve_bytes} {}

bool reclaimer::review_blocks() {
  constexpr std::size_t blocks_at_once = 256;
  block_id last{};
  for (;;) {
    const auto batch = catalog_.read().index().blocks_to_review(last, blocks_at_once);
    if (batch.empty()) {
      return last != block_id{};
    }
    // Only whoever holds our lock changes the row of a block that is marked for review.
    for (block_row row : batch) {
      auto edit = catalog_.write();
      row.live_size = count_live_bytes(edit, row.id);
      edit.put(row.live_size == 0 ? change{drop_block{row.id}} : change{row});
    }
    last = batch.back().id;
  }
}

bool reclaimer::checkpoint_is_due(const durable_state& state, cleanup_level how) {
  const std::uint64_t index_bytes = bytes_in_use(state.index_size);
  // One that runs out of room would only use up what is left. Records take about a fifth of the
  // room that their rows do.
  if (disk_.space().available_bytes + standing_reserve_bytes_ < index_bytes / 3) {
    return false;
  }
  if (how != cleanup_level::routine) {
    return !journal_.ends_with_checkpoint();
  }
  const std::uint64_t last_size = catalog_.read().state().checkpoint_bytes;
  return log_bytes(state) > negligible_bytes + 2 * std::min(last_size, index_bytes);
}

void reclaimer::sync_index() {
  const auto wal = disk_.open(index::database::wal_name(index_name), io::open_mode::existing);
  try {
    wal->sync();
    disk_.sync();
  } catch (const std::system_error& failure) {
    catalog_.fail(failure.what());
    throw error{failure.what()};
  }
}

bool reclaimer::remove_dead_segments(const durable_state& state) {
  bool found_any = false;
  bool index_is_durable = false;
  for (const segment_info& segment : state.segments) {
    if (!is_dead(state, segment)) {
      continue;
    }
    found_any = true;
    if (segment.is_open) {
      // It may have gained blocks since `state`, so it can go only when a later one shows it empty.
      segments_.close(segment.name.kind);
      continue;
    }
    // Without these records, an index that a power cut set back would have to be rebuilt.
    if (segment.name.kind == segment_kind::log && !std::exchange(index_is_durable, true)) {
      sync_index();
    }
    segments_.remove(segment.name.id);
  }
  return found_any;
}

bool reclaimer::has_dead_segments() {
  const std::scoped_lock lock{mutex_};
  const durable_state state = journal_.save_index();
  return std::ranges::any_of(state.segments, [&](auto& each) { return is_dead(state, each); });
}

bool reclaimer::reclaim(cleanup_level how, const std::stop_token& stop) {
  wait_listener::announce();
  const std::scoped_lock lock{mutex_};
  bool did_work = catalog_.unsaved_bytes() > 0;
  // The commit brings new blocks to review. If it finds no room, deletions may make some.
  unless_disk_full([&] { journal_.commit(); });
  did_work |= review_blocks();
  durable_state state = journal_.save_index();
  did_work |= remove_dead_segments(state);
  if (checkpoint_is_due(state, how) && unless_disk_full([&] { journal_.checkpoint(stop); })) {
    state = journal_.save_index();
    remove_dead_segments(state);
    did_work = true;
  }
  index_bytes_ = state.index_size.total_bytes;
  // Space in the log comes back only through a checkpoint, so the room for one is held.
  const std::uint64_t checkpoint_bytes = catalog_.read().state().checkpoint_bytes;
  const std::uint64_t log_size = log_bytes(state);
  standing_reserve_bytes_ =
      least_reserve_bytes +
      std::min(bytes_in_use(state.index_size) / 3, log_size - std::min(log_size, checkpoint_bytes));
  reserve_.resize(owed_bytes());
  return did_work;
}

void reclaimer::shrink_index(cleanup_level how) {
  const std::scoped_lock lock{mutex_};
  const index::database_size size = catalog_.read().index().size();
  const bool is_sparse = size.free_bytes > negligible_bytes + size.total_bytes / 4;
  const bool has_room = disk_.space().available_bytes > 2 * bytes_in_use(size);
  constexpr std::uint64_t quickly_rewritten_bytes = 8 << 20;  // Readers wait meanwhile.
  const bool is_wanted =
      how == cleanup_level::thorough ||
      (how == cleanup_level::idle && bytes_in_use(size) < quickly_rewritten_bytes);
  journal_.flush_index(has_room && (is_sparse || is_wanted));
  index_bytes_ = catalog_.read().index().size().total_bytes;
}

std::uint32_t reclaimer::largest_block_size() const {
  return static_cast<std::uint32_t>(std::min<std::uint64_t>(
      2 * segments_.segment_size(), settled_block_sizes(level::max).shared));
}

std::uint64_t reclaimer::kept_free_by(rewriting work) const {
  const std::uint64_t for_log_and_index = segments_.segment_size() / 2 + index_bytes_;
  const std::uint64_t largest_segment = segments_.segment_size() + largest_block_size();
  return for_log_and_index + (work == rewriting::settling ? largest_segment : 0);
}

std::uint64_t reclaimer::room_for(rewriting work) {
  const std::uint64_t free_bytes = disk_.space().available_bytes;
  return free_bytes - std::min(free_bytes, kept_free_by(work));
}

void reclaimer::require_room(rewriting work, std::uint64_t size) {
  if (room_for(work) < size) {
    refuse_for_lack_of_room();
  }
}

void reclaimer::refuse_for_lack_of_room() {
  throw_errno("no room to rewrite data in", ENOSPC);
}

std::uint64_t reclaimer::headroom_bytes() const {
  return kept_free_by(rewriting::settling) + largest_block_size() + segments_.segment_size() / 2;
}

std::uint64_t reclaimer::owed_bytes() const {
  // Read first, so that bytes on their way into the buffer count twice rather than not at all.
  const std::uint64_t admitted = admitted_bytes_;
  return admitted + standing_reserve_bytes_ + buffer_.unwritten_bytes() +
         2 * catalog_.unsaved_bytes();
}

reclaimer::admission reclaimer::admit(std::uint64_t size) {
  if (!catalog_.is_writable()) {
    throw refusal{std::errc::read_only_file_system};
  }
  const auto try_admit = [&] {
    admission granted{admitted_bytes_, size};
    return reserve_.admit(size, owed_bytes(), headroom_bytes()) ? std::optional{std::move(granted)}
                                                                : std::nullopt;
  };
  if (auto granted = try_admit()) {
    return std::move(*granted);
  }
  unless_disk_full([&] { reclaim(); });
  if (auto granted = try_admit()) {
    return std::move(*granted);
  }
  throw refusal{std::errc::no_space_on_device};
}

std::uint64_t reclaimer::available_bytes() {
  const std::uint64_t free_bytes = disk_.space().available_bytes;
  return free_bytes - std::min(free_bytes, headroom_bytes());
}

}  // namespace pleat::fs
