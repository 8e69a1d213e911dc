#include "store/reclaimer.hpp"

#include <utility>

#include "base/wait_listener.hpp"
#include "store/packing.hpp"

namespace pleat::fs {
namespace {

constexpr std::uint64_t least_reserve_bytes = 128 << 10;
/// Less than this is not worth a checkpoint or a vacuum, however small the store.
constexpr std::uint64_t negligible_bytes = 192 << 10;

std::uint64_t bytes_in_use(const index::database_size& size) {
  return size.total_bytes - size.free_bytes;
}

}  // namespace

reclaimer::reclaimer(io::disk& disk, catalog& metadata, journal& log, index_saver& saver,
                     write_buffer& buffer, segment_set& segments, segment_ledger& ledger,
                     space_reserve& reserve)
    : disk_{disk},
      catalog_{metadata},
      journal_{log},
      saver_{saver},
      buffer_{buffer},
      segments_{segments},
      ledger_{ledger},
      reserve_{reserve},
      index_bytes_{metadata.read().index().size().total_bytes},
      standing_reserve_bytes_{least_reserve_bytes} {}

bool reclaimer::delete_condemned(const std::stop_token& stop) {
  bool found_any = false;
  while (!stop.stop_requested()) {
    const auto id = catalog_.read().next_condemned();
    if (!id) {
      break;
    }
    found_any = true;
    saver_.save_if_due();
    auto edit = catalog_.write_slice();
    delete_inode(edit, edit.inode(*id));
  }
  return found_any;
}

/// Extents may share bytes, so what one of them leaves dead cannot be told without the others.
void reclaimer::review(block_row row) {
  catalog_.write_slice().watch(row.id);
  range_set live;
  each_extent_in(catalog_, row.id, [&](const extent_row& extent) {
    live.add(range_of(extent).span());
    return !live.covers({0, row.data_size});
  });
  // Otherwise it stays marked, and counts as live until the next review.
  if (auto edit = catalog_.write_slice(); edit.is_undisturbed(row.id)) {
    row.live_size = live.size();
    edit.put(live.empty() ? change{drop_block{row.id}} : change{row});
  }
}

bool reclaimer::review_blocks(const std::stop_token& stop) {
  block_id last{};
  while (!stop.stop_requested()) {
    const auto batch = catalog_.read().index().blocks_to_review(last, changes_per_slice);
    if (batch.empty()) {
      break;
    }
    // Only whoever holds our lock changes the row of a block that is marked for review.
    for (const block_row& row : batch) {
      review(row);
    }
    last = batch.back().id;
    saver_.save_if_due();
  }
  return last != block_id{};
}

bool reclaimer::checkpoint_is_due(cleanup_level how) {
  const std::uint64_t index_bytes = bytes_in_use(catalog_.read().index().size());
  // One that runs out of room would only use up what is left. Records take about a fifth of the
  // room that their rows do.
  if (disk_.space().available_bytes + standing_reserve_bytes_ < index_bytes / 3) {
    return false;
  }
  if (how != cleanup_level::routine) {
    return !journal_.ends_with_checkpoint();
  }
  const std::uint64_t last_size = catalog_.read().state().checkpoint_bytes;
  return ledger_.totals().replayed_dead_bytes >
         negligible_bytes + 2 * std::min(last_size, index_bytes);
}

/// A segment that replay does not need gains or loses blocks only under our lock. So after the
/// save, what the ledger says of it is durable, and stays true.
std::vector<segment_info> reclaimer::dead_segments() {
  saver_.save();
  const segment_id first_needed_log = saver_.first_needed_log();
  std::vector<segment_info> dead = ledger_.unused();
  std::erase_if(dead, [&](const segment_info& each) {
    return each.name.kind == segment_kind::log && each.name.id >= first_needed_log;
  });
  return dead;
}

bool reclaimer::remove_dead_segments() {
  const std::vector<segment_info> dead = dead_segments();
  bool index_is_durable = false;
  for (const segment_info& segment : dead) {
    if (segment.is_open) {
      // Blocks may be on their way into it, so it can go only when it is found closed and empty.
      segments_.close(segment.name.kind);
      continue;
    }
    // Without these records, an index that a power cut set back would have to be rebuilt.
    if (segment.name.kind == segment_kind::log && !std::exchange(index_is_durable, true)) {
      saver_.sync();
    }
    segments_.remove(segment.name.id);
  }
  return !dead.empty();
}

bool reclaimer::has_dead_segments() {
  const std::scoped_lock lock{mutex_};
  return !dead_segments().empty();
}

bool reclaimer::reclaim(cleanup_level how, const std::stop_token& stop) {
  wait_listener::announce();
  bool did_work = catalog_.unsaved_bytes() > 0;
  // The commit brings new blocks to review. If it finds no room, deletions may make some.
  unless_disk_full([&] { journal_.commit(); });
  const std::scoped_lock lock{mutex_};
  did_work |= delete_condemned(stop);
  did_work |= review_blocks(stop);
  did_work |= remove_dead_segments();
  const auto checkpoint = [&] { journal_.checkpoint(stop, [&] { saver_.save_if_due(); }); };
  if (checkpoint_is_due(how) && unless_disk_full(checkpoint)) {
    remove_dead_segments();
    did_work = true;
  }
  const index::database_size index_size = catalog_.read().index().size();
  index_bytes_ = index_size.total_bytes;
  // Space in the log comes back only through a checkpoint, so the room for one is held.
  const std::uint64_t checkpoint_bytes = catalog_.read().state().checkpoint_bytes;
  const std::uint64_t log_size = ledger_.totals().replayed_dead_bytes;
  standing_reserve_bytes_ =
      least_reserve_bytes +
      std::min(bytes_in_use(index_size) / 3, log_size - std::min(log_size, checkpoint_bytes));
  reserve_.resize(owed_bytes());
  return did_work;
}

void reclaimer::shrink_index(cleanup_level how, const std::stop_token& stop) {
  const index::database_size size = catalog_.read().index().size();
  const bool is_sparse = size.free_bytes > negligible_bytes + size.total_bytes / 4;
  const bool has_room = disk_.space().available_bytes > 2 * bytes_in_use(size);
  if (has_room && (is_sparse || how != cleanup_level::routine)) {
    saver_.vacuum(stop);
    index_bytes_ = catalog_.read().index().size().total_bytes;
  }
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
