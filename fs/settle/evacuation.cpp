#include "settle/evacuation.hpp"

#include "store/disk_verifier.hpp"

namespace pleat::fs {
namespace {

/// Each mount starts new segments. Past this many small ones, they are gathered.
constexpr std::size_t most_small_segments = 8;

struct candidate {
  segment_info info;
  std::uint64_t live_bytes;

  [[nodiscard]] std::uint64_t dead_bytes() const {
    return info.size - std::min(info.size, live_bytes + file_header_size);
  }
  [[nodiscard]] double dead_share() const {
    return static_cast<double>(dead_bytes()) / static_cast<double>(info.size + 1);
  }
};

std::vector<candidate> find_candidates(store& storage, bool fresh_blocks_stay) {
  const auto view = storage.metadata().read();
  const auto usage = view.index().segments();
  std::vector<candidate> candidates;
  for (const segment_info& info : storage.segments().list()) {
    const auto used = std::ranges::lower_bound(usage, info.name.id, {}, &index::segment_usage::id);
    const bool holds_needed_records =
        info.name.kind == segment_kind::log && info.name.id >= view.state().checkpoint_segment;
    if (used != usage.end() && used->id == info.name.id && !holds_needed_records &&
        (fresh_blocks_stay || used->fresh_bytes == 0)) {
      candidates.push_back({info, used->used_bytes});
    }
  }
  return candidates;
}

bool is_sparse(const candidate& sparsest, std::span<const candidate> all, cleanup_level how) {
  if (how != cleanup_level::routine) {
    return sparsest.dead_share() > (how == cleanup_level::thorough ? 0.01 : 0.02);
  }
  std::uint64_t size = 0;
  std::uint64_t dead = 0;
  for (const candidate& each : all) {
    size += each.info.size;
    dead += each.dead_bytes();
  }
  return sparsest.dead_share() > 0.5 || (dead > size / 10 && sparsest.dead_share() > 0.1);
}

}  // namespace

std::vector<segment_id> choose_sparse_segments(store& storage, cleanup_level how,
                                               bool fresh_blocks_stay,
                                               const std::set<segment_id>& stuck) {
  if (storage.space().available_bytes() == 0) {
    how = cleanup_level::thorough;
  }
  const std::uint64_t least_gain = how != cleanup_level::routine ? 4 << 10 : 64 << 10;
  const std::uint64_t segment_size = storage.segments().segment_size();
  auto candidates = find_candidates(storage, fresh_blocks_stay);
  std::erase_if(candidates, [&](const auto& each) { return stuck.contains(each.info.name.id); });
  const candidate* sparsest = nullptr;
  std::vector<segment_id> small;
  for (const candidate& each : candidates) {
    if (each.dead_bytes() > std::min(least_gain, segment_size / 16) &&
        (sparsest == nullptr || each.dead_share() > sparsest->dead_share())) {
      sparsest = &each;
    }
    if (!each.info.is_open && each.info.size < segment_size / (2 * most_small_segments)) {
      small.push_back(each.info.name.id);
    }
  }
  if (sparsest != nullptr && is_sparse(*sparsest, candidates, how)) {
    if (sparsest->info.is_open) {
      storage.segments().close(sparsest->info.name.kind);
    }
    return {sparsest->info.name.id};
  }
  small.resize(small.size() > most_small_segments ? std::min(small.size(), 2 * most_small_segments)
                                                  : 0);
  return small;
}

bool evacuate(store& storage, segment_id segment) {
  const segment_pin source = storage.segments().pin(segment);
  const auto rows = storage.metadata().read().index().blocks_in(segment);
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
    auto edit = storage.metadata().write();
    if (auto row = edit.index().block(block_id{copy.where.id})) {
      row->segment = copy.where.segment;
      row->offset = copy.where.offset;
      edit.put(*row);
    }
  }
  return copies.size() == rows.size();
}

}  // namespace pleat::fs
