#include "settle/evacuation.hpp"

#include "store/disk_verifier.hpp"

namespace pleat::fs {
namespace {

/// Each mount starts new segments. Past this many small ones, they are gathered.
constexpr std::size_t most_small_segments = 8;

/// The share of a segment that must be dead for it to be emptied.
double dead_share_to_empty(store& storage, cleanup_level how) {
  if (how != cleanup_level::routine) {
    return how == cleanup_level::thorough ? 0.01 : 0.02;
  }
  const ledger_totals totals = storage.ledger().totals();
  const std::uint64_t size = storage.segments().total_bytes();
  const std::uint64_t movable_bytes = size - std::min(size, totals.immovable_bytes);
  return totals.movable_dead_bytes > movable_bytes / 10 ? 0.1 : 0.5;
}

}  // namespace

std::vector<segment_id> choose_sparse_segments(store& storage, cleanup_level how,
                                               const std::set<segment_id>& stuck) {
  if (storage.space().available_bytes() == 0) {
    how = cleanup_level::thorough;
  }
  const std::uint64_t least_gain = std::min<std::uint64_t>(
      how != cleanup_level::routine ? 4 << 10 : 64 << 10, storage.segments().segment_size() / 16);
  const auto is_free = [&](const segment_account& each) {
    return !stuck.contains(each.info.name.id);
  };
  const auto sparsest = storage.ledger().sparsest(
      dead_share_to_empty(storage, how),
      [&](const segment_account& each) { return is_free(each) && each.dead_bytes() > least_gain; });
  if (sparsest) {
    if (sparsest->is_open) {
      storage.segments().close(sparsest->name.kind);
    }
    return {sparsest->name.id};
  }
  const auto small = storage.ledger().small(2 * most_small_segments, is_free);
  return small.size() > most_small_segments ? small : std::vector<segment_id>{};
}

bool evacuate(store& storage, segment_id segment) {
  const segment_pin source = storage.segments().pin(segment);
  const auto rows = read_blocks(storage.metadata(), SIZE_MAX,
                                [&](auto& index, block_id after, std::size_t limit) {
                                  return index.blocks_in(segment, after, limit);
                                });
  std::uint64_t size = 0;
  for (const block_row& row : rows) {
    size += row.stored_size;
  }
  storage.space().require_room(rewriting::emptying_segments, size);
  std::vector<pinned_frame> copies;
  for (const block_row& row : rows) {
    bytes block;
    try {
      block = storage.segments().read_payload(segment, row.offset, row.stored_size);
      if (!block_is_intact(block, storage.segments().key_of(row.id))) {
        throw error{"a block of segment " + std::to_string(number(segment)) + " is damaged"};
      }
    } catch (const std::system_error& failure) {
      if (is_shortage(failure)) {
        throw;
      }
      storage.options().log(std::string{failure.what()} + "; it is left as it is");
      continue;
    }
    copies.push_back(
        storage.segments().append(segment_kind::data, frame_kind::block, number(row.id), block));
  }
  storage.segments().sync(segment_kind::data);
  disk_verifier disk{storage.segments()};
  for (const auto& [where, pin] : copies) {
    disk.require_intact({block_id{where.id}, where.segment, where.offset, where.size});
  }

  const auto paused = storage.space().pause();
  for (const pinned_frame& copy : copies) {
    auto edit = storage.metadata().write_slice();
    if (auto row = edit.index().block(block_id{copy.where.id})) {
      row->segment = copy.where.segment;
      row->offset = copy.where.offset;
      edit.put(*row);
    }
  }
  return copies.size() == rows.size();
}

}  // namespace pleat::fs
