#include "store/access_map.hpp"

namespace pleat::fs {
namespace {

constexpr std::uint64_t windows_in_region = 16;
constexpr std::uint64_t least_backward_jumps = 8;
constexpr int periods_in_longest_gap = 20;
/// 2 TiB that are all being read at random, in 20 MB of memory.
constexpr std::size_t most_regions = 128 << 10;

}  // namespace

access_map::access_map(std::uint64_t window_size, std::chrono::milliseconds period,
                       std::chrono::milliseconds cold_after, std::function<steady_time()> clock)
    : window_size_{window_size},
      region_size_{windows_in_region * window_size},
      period_{std::max(period, std::chrono::milliseconds{500})},
      longest_gap_{periods_in_longest_gap * period_},
      cold_after_{cold_after},
      clock_{std::move(clock)},
      started_{clock_()} {}

bool access_map::is_forgotten(const region& each, steady_time now) const {
  return now - each.last_jump > (each.queued ? cold_after_ : longest_gap_);
}

bool access_map::note_jump_back(region& where, steady_time now) const {
  if (where.backward_jumps == 0 || is_forgotten(where, now)) {
    where = {.last_reads = where.last_reads, .first_jump = now};
  }
  ++where.backward_jumps;
  where.last_jump = now;
  const bool is_due = where.queued
                          ? now - *where.queued > longest_gap_
                          : now - where.first_jump >= period_ &&
                                where.backward_jumps >= least_backward_jumps &&
                                where.read_bytes / where.backward_jumps <= window_size_ / 2;
  where.queued = is_due ? now : where.queued;
  return is_due;
}

void access_map::prune(steady_time now) {
  std::erase_if(regions_, [&](const auto& each) {
    return each.second.backward_jumps == 0 || is_forgotten(each.second, now);
  });
  if (regions_.size() > most_regions) {
    std::erase_if(regions_, [](const auto& each) { return !each.second.queued; });
  }
  if (regions_.size() > most_regions) {
    regions_.clear();
  }
  // There is room for as many again that have not jumped yet.
  size_to_prune_at_ = regions_.size() + most_regions / 2;
}

void access_map::note_read(inode_id file, byte_range range) {
  std::unique_lock lock{mutex_};
  if (regions_.size() > size_to_prune_at_) {
    prune(clock_());
  }
  const region_key key{file, range.begin / region_size_};
  region& where = regions_[key];
  auto& reads = where.last_reads;
  auto* const continued = std::ranges::find_if(reads, [&](byte_range each) {
    return each.end > 0 && range.begin <= each.end && each.begin <= range.end;
  });
  const bool jumps_back = continued == reads.end() && range.begin < reads.front().begin;
  std::shift_right(reads.begin(), continued == reads.end() ? reads.end() : continued + 1, 1);
  reads.front() = range;
  where.read_bytes += range.size();
  if (jumps_back && note_jump_back(where, clock_()) && queue_.size() < most_regions) {
    queue_.push_back(key);
    lock.unlock();
    on_random_();
  }
}

bool access_map::is_random(inode_id file, std::uint64_t offset) const {
  const std::scoped_lock lock{mutex_};
  const auto found = regions_.find({file, offset / region_size_});
  return found != regions_.end() && found->second.queued && !is_forgotten(found->second, clock_());
}

bool access_map::is_cold(inode_id file, std::uint64_t offset) const {
  return clock_() - started_ >= cold_after_ && !is_random(file, offset);
}

bool access_map::has_next() const {
  const std::scoped_lock lock{mutex_};
  return !queue_.empty();
}

std::optional<file_range> access_map::take_next() {
  const std::scoped_lock lock{mutex_};
  if (queue_.empty()) {
    return std::nullopt;
  }
  const auto [file, number] = queue_.front();
  queue_.pop_front();
  return file_range{file,
                    {number * region_size_, std::min((number + 1) * region_size_, max_file_size)}};
}

}  // namespace pleat::fs
