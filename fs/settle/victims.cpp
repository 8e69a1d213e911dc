#include "settle/victims.hpp"

namespace pleat::fs {
namespace {

constexpr block_id no_limit{UINT64_MAX};
constexpr std::size_t most_victims = 16384;

// A block is rewritten when less than this share of it is live. The second applies while over a
// tenth of the whole store is waste, and the third in a thorough run.
constexpr unsigned live_percent_always = 50;
constexpr unsigned live_percent_when_wasteful = 90;
constexpr unsigned live_percent_thorough = 99;

bool has_overrides_anywhere(catalog& metadata) {
  constexpr std::size_t names_at_once = 256;
  for (xattr_row last;;) {
    const auto rows = metadata.read().index().xattr_names_after(last, names_at_once);
    if (rows.empty() || std::ranges::any_of(rows, is_override_name, &xattr_row::name)) {
      return !rows.empty();
    }
    last = rows.back();
  }
}

/// How many of the smallest blocks to merge: up to the last that is no more than twice all those
/// before it. So each byte is rewritten a logarithmic number of times on its way to a full block.
std::size_t worth_merging(std::span<const block_row> smallest_first) {
  std::size_t count = 0;
  std::uint64_t smaller = 0;
  for (std::size_t i = 0; i < smallest_first.size(); ++i) {
    if (i > 0 && smallest_first[i].live_bytes() <= 2 * smaller) {
      count = i + 1;
    }
    smaller += smallest_first[i].live_bytes();
  }
  return count;
}

}  // namespace

std::vector<block_row> victim_finder::in_state(block_state state, std::size_t extra) {
  return read_blocks(catalog_, most_victims + damaged_.size() + extra,
                     [&](auto& index, block_id after, std::size_t limit) {
                       return index.blocks(state, after, limit);
                     });
}

bool victim_finder::is_wasteful() const {
  const ledger_totals totals = ledger_.totals();
  const std::uint64_t size = segments_.total_bytes();
  return totals.wasted_bytes > (size - std::min(size, totals.dead_bytes)) / 10;
}

std::vector<block_row> victim_finder::usable(std::vector<block_row> rows, block_id limit) const {
  std::erase_if(rows,
                [&](const auto& row) { return row.id >= limit || damaged_.contains(row.id); });
  return rows;
}

std::vector<block_row> victim_finder::below_limit(block_state state) {
  return usable(in_state(state), policy_.limit);
}

bool victim_finder::lacks_its_overrides(const block_row& row) {
  if (!has_overrides_) {
    has_overrides_ = has_overrides_anywhere(catalog_);
  }
  if (!*has_overrides_ && !is_for_random_access(row)) {
    return row.overrides != 0;
  }
  // Bytes that files share are right if they are right for any of them, but a mark for random
  // access comes first.
  range_set right;
  std::vector<byte_range> wrong;
  for (const extent_row& extent : read_extents_in(catalog_, row.id)) {
    const byte_range range = range_of(extent).span();
    coding_override wanted = overrides_.of(catalog_.read(), extent.inode);
    if (wanted.is_random && !is_for_random_access(row)) {
      return true;
    }
    wanted.is_random |= is_for_random_access(row) &&
                        policy_.keeps_small_blocks(access_, extent.inode, extent.offset);
    wanted.packed() == row.overrides ? right.add(range) : wrong.push_back(range);
  }
  return std::ranges::any_of(wrong,
                             [&](byte_range range) { return !right.gaps_in(range).empty(); });
}

bool victim_finder::is_coded_otherwise(const block_row& row) {
  has_seen_small_blocks_ |= is_for_random_access(row);
  if (policy_.task == settle_task::join_cold_blocks &&
      (!is_for_random_access(row) || row.state == block_state::provisional)) {
    return false;
  }
  return (policy_.change_level && policy_.is_at_other_level(row)) || lacks_its_overrides(row);
}

std::vector<block_row> victim_finder::read_at_random(std::uint64_t budget_bytes) {
  std::map<block_id, block_row> large;
  // A region that is begun must fit in the round, or the rest of it would be dropped.
  for (std::uint64_t total = 0; total < budget_bytes / 2;) {
    const auto region = access_.take_next();
    if (!region) {
      break;
    }
    // Small blocks take more room, and speed is not worth the last of it.
    if (space_.available_bytes() < 8 * region->range.size()) {
      continue;
    }
    for (const extent_row& extent : read_extents(catalog_, region->file, region->range)) {
      const auto row = catalog_.read().index().block(extent.block);
      if (row && row->state != block_state::fresh && !is_for_random_access(*row) &&
          row->data_size > 2 * policy_.small_block_size && large.emplace(row->id, *row).second) {
        total += row->live_bytes();
      }
    }
  }
  std::vector<block_row> rows;
  rows.reserve(large.size());
  for (const auto& [id, row] : large) {
    rows.push_back(row);
  }
  has_seen_small_blocks_ |= !rows.empty();
  return usable(std::move(rows), no_limit);
}

std::vector<block_row> victim_finder::coded_otherwise() {
  constexpr std::size_t blocks_at_once = 256;
  for (;;) {
    const background_throttle::permit turn{throttle_, stop_};
    auto rows = catalog_.read().index().blocks(coding_checked_, blocks_at_once);
    if (rows.empty() || stop_.stop_requested()) {
      return {};
    }
    const block_id last = rows.back().id;
    rows = usable(std::move(rows), policy_.limit);
    std::erase_if(rows, [&](const block_row& row) { return !is_coded_otherwise(row); });
    if (!rows.empty()) {
      return rows;
    }
    coding_checked_ = last;
  }
}

std::vector<block_row> victim_finder::cooled() {
  const steady_time now = heat_.now();
  overrides_ = {};  // The plan will see them as they are now.
  auto rows = usable(in_state(block_state::provisional, cooling_.size()), no_limit);
  const cooling_blocks known = std::exchange(cooling_, {});
  std::erase_if(rows, [&](const block_row& row) {
    const auto found = known.find(row.id);
    steady_time due = found != known.end() ? found->second : now;
    if (due <= now) {
      for (const extent_row& extent : read_extents_in(catalog_, row.id)) {
        // By whole windows, as the plan goes, or it would only make the same block again.
        const std::uint64_t window =
            policy_.sizes_for(overrides_.of(catalog_.read(), extent.inode)).window;
        due = std::max(
            due, heat_.hot_until(extent.inode, {extent.offset / window * window,
                                                (extent.end() + window - 1) / window * window}));
      }
    }
    return due > now && cooling_.emplace(row.id, due).second;
  });
  return rows;
}

std::vector<block_row> victim_finder::worn() {
  const bool is_thorough = policy_.how == cleanup_level::thorough;
  const unsigned percent = is_thorough ? live_percent_thorough
                           : policy_.how == cleanup_level::idle || is_wasteful()
                               ? live_percent_when_wasteful
                               : live_percent_always;
  return usable(catalog_.read().index().worn_blocks(percent, rows_per_slice + damaged_.size()),
                is_thorough ? policy_.limit : no_limit);
}

std::vector<block_row> victim_finder::mergeable(block_state state) {
  std::map<std::pair<std::uint8_t, std::uint16_t>, std::vector<block_row>> by_group;
  for (const block_row& row : usable(in_state(state), no_limit)) {
    by_group[{row.content, row.overrides}].push_back(row);
  }
  for (auto& [group, rows] : by_group) {
    std::ranges::sort(rows, {}, &block_row::live_bytes);
    if (policy_.how == cleanup_level::routine) {
      rows.resize(worth_merging(rows));
    }
    if (rows.size() > 1) {
      return std::move(rows);
    }
  }
  return {};
}

std::vector<block_row> victim_finder::usual_victims() {
  std::vector<block_row> rows = below_limit(block_state::fresh);
  const auto otherwise = [&](bool applies, auto find) {
    if (rows.empty() && applies) {
      rows = find();
    }
  };
  const bool is_thorough = policy_.how == cleanup_level::thorough;
  otherwise(true, [&] { return is_thorough ? below_limit(block_state::provisional) : cooled(); });
  otherwise(is_thorough, [&] { return coded_otherwise(); });
  otherwise(true, [&] { return worn(); });
  otherwise(is_thorough, [&] { return below_limit(block_state::patches); });
  otherwise(is_thorough, [&] { return below_limit(block_state::undersized_patches); });
  otherwise(true, [&] { return mergeable(block_state::undersized); });
  otherwise(true, [&] { return mergeable(block_state::undersized_patches); });
  return rows;
}

std::vector<block_row> victim_finder::next(std::uint64_t budget_bytes) {
  std::vector<block_row> rows = policy_.task == settle_task::usual ? usual_victims()
                                : policy_.task == settle_task::join_cold_blocks
                                    ? coded_otherwise()
                                    : read_at_random(budget_bytes);
  std::size_t count = 0;
  for (std::uint64_t total = 0; count < rows.size() && total < budget_bytes; ++count) {
    total += rows[count].live_bytes();
  }
  rows.resize(count);
  return rows;
}

}  // namespace pleat::fs
