#include "store/heat_map.hpp"

namespace pleat::fs {
namespace {

constexpr std::uint64_t heat_part_size = 1 << 20;
/// 256 GiB that are all being overwritten, in 20 MB of memory.
constexpr std::size_t most_heat_parts = 256 << 10;

}  // namespace

heat_map::heat_map(std::chrono::milliseconds period, std::function<steady_time()> clock)
    : clock_{std::move(clock)},
      period_{std::max(period, std::chrono::milliseconds{500})},
      longest_memory_{20 * period_} {}

void heat_map::note_overwrite(inode_id file, byte_range range) {
  const steady_time now = clock_();
  const std::scoped_lock lock{mutex_};
  const auto is_forgotten = [&](const auto& part) {
    return now - part.second.last > longest_memory_;
  };
  for (std::uint64_t index = range.begin / heat_part_size; index * heat_part_size < range.end;
       ++index) {
    const auto [part, is_new] = parts_.try_emplace({file, index});
    part->second = {is_new || is_forgotten(*part) ? now : part->second.first, now};
  }
  if (parts_.size() > size_to_prune_at_) {
    std::erase_if(parts_, is_forgotten);
    if (parts_.size() > most_heat_parts / 2) {
      parts_.clear();
    }
    size_to_prune_at_ = 2 * parts_.size() + 1024;
  }
}

steady_time heat_map::hot_until(inode_id file, byte_range range) const {
  const std::scoped_lock lock{mutex_};
  steady_time until = steady_time::min();
  for (auto part = parts_.lower_bound({file, range.begin / heat_part_size});
       part != parts_.end() && part->first.first == file &&
       part->first.second * heat_part_size < range.end;
       ++part) {
    const auto [first, last] = part->second;
    if (last - first >= period_) {
      until = std::max(until, last + std::clamp(last - first, 2 * period_, longest_memory_));
    }
  }
  return until;
}

}  // namespace pleat::fs
