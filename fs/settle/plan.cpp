#include "settle/plan.hpp"

namespace pleat::fs {
namespace {

/// Bounds the plan's memory, and the record that it leads to.
constexpr std::size_t most_ranges = 100'000;
/// The rest of a window is taken along once this share lies outside the largest block.
constexpr std::uint64_t rejoin_divisor = 8;
constexpr std::uint64_t hot_rejoin_divisor = 2;

struct window_coding {
  coding_override asked;
  bool is_hot = false;
};

byte_range window_at(std::uint64_t offset, std::uint64_t size) {
  const std::uint64_t begin = offset / size * size;
  return {begin, std::min(begin + size, max_file_size)};
}

class planner {
 public:
  planner(const settle_context& context, const settle_policy& policy,
          std::span<const block_row> victims)
      : catalog_{context.metadata},
        segments_{context.segments},
        heat_{context.heat},
        access_{context.access},
        policy_{policy},
        damaged_{context.damaged} {
    for (const block_row& row : victims) {
      victims_.insert(row.id);
    }
  }

  /// Plans every window that has bytes in the block, unless the budget runs out first.
  bool drain(block_id victim, std::uint64_t budget_bytes) {
    std::vector<extent_row> extents = read_extents_in(catalog_, victim);
    // Bytes that files share move with the first of them, and a random reader has most to lose.
    std::stable_partition(extents.begin(), extents.end(), [&](const extent_row& extent) {
      return coding_at(extent.inode, extent.offset).asked.is_random;
    });
    for (const extent_row& extent : extents) {
      for (std::uint64_t offset = extent.offset; offset < extent.end();) {
        const window_coding coding = coding_at(extent.inode, offset);
        const byte_range window = window_at(offset, policy_.sizes_for(coding.asked).window);
        offset = window.end;
        if (!planned_windows_.emplace(extent.inode, window.begin).second) {
          continue;
        }
        if (planned_bytes_ >= budget_bytes || planned_ranges_ >= most_ranges) {
          return false;
        }
        plan_window(extent.inode, window, coding);
      }
    }
    plan_.drained.push_back(victim);
    return true;
  }

  settle_plan take() { return std::move(plan_); }

 private:
  /// The same throughout the plan, so that a file's windows are too.
  coding_override override_of(inode_id file) {
    const auto [found, is_new] = file_overrides_.try_emplace(file);
    if (is_new) {
      found->second = overrides_.of(catalog_.read(), file);
    }
    return found->second;
  }

  /// It is decided for a large window, whose parts are windows of their own if it is used at
  /// random.
  window_coding coding_at(inode_id file, std::uint64_t offset) {
    coding_override asked = override_of(file);
    const byte_range window = window_at(offset, policy_.sizes_for(asked).window);
    const auto [found, is_new] = window_codings_.try_emplace({file, window.begin});
    if (is_new) {
      const bool is_hot =
          policy_.how != cleanup_level::thorough && heat_.hot_until(file, window) > heat_.now();
      asked.is_random = asked.is_random || is_hot || is_read_at_random(file, window);
      found->second = {asked, is_hot};
    }
    return found->second;
  }

  bool is_read_at_random(inode_id file, byte_range window) {
    if (access_.is_random(file, window.begin)) {
      return true;
    }
    const auto row = catalog_.read().find_inode(file);
    return row && access_.tracks(row->size) &&
           policy_.keeps_small_blocks(access_, file, window.begin) &&
           std::ranges::any_of(read_extents(catalog_, file, window), [&](const extent_row& extent) {
             const block_source* source = source_of(extent.block);
             return source != nullptr && is_for_random_access(source->row) &&
                    source->row.state != block_state::provisional;
           });
  }

  void plan_window(inode_id inode, byte_range window, const window_coding& coding) {
    const auto extents = read_extents(catalog_, inode, window);
    settle_unit unit{.inode = inode, .is_hot = coding.is_hot, .overrides = coding.asked};
    const bool rejoin = should_rejoin(extents, unit.is_hot);
    for (const extent_row& extent : extents) {
      const block_source* source = source_of(extent.block);
      if (source != nullptr &&
          (must_move(source->row, unit.is_hot) || (rejoin && may_move(extent)))) {
        claim(unit, extent, *source);
      } else {
        unit.is_partial = true;
      }
    }
    if (unit.size > 0) {
      unit.offset = extents.front().offset;
      unit.has_holes = extents.back().end() - unit.offset != unit.size;
      unit.order = order_of(catalog_.read(), inode);
      planned_bytes_ += unit.size;
      planned_ranges_ += unit.sources.size();
      plan_.units.push_back(std::move(unit));
    }
  }

  /// Adds the extent's bytes to the unit, but for those that a file sharing them has taken.
  void claim(settle_unit& unit, const extent_row& extent, const block_source& source) {
    range_set& claimed = claimed_[extent.block];
    const std::uint32_t size_before = unit.size;
    for (const byte_range& range : claimed.gaps_in(range_of(extent).span())) {
      claimed.add(range);
      unit.sources.push_back({extent.block, static_cast<std::uint32_t>(range.begin),
                              static_cast<std::uint32_t>(range.size())});
      unit.size += unit.sources.back().length;
      plan_.sources.emplace(extent.block, source);
    }
    unit.is_partial |= unit.size - size_before != extent.length;
  }

  [[nodiscard]] bool must_move(const block_row& row, bool is_hot) const {
    return row.state == block_state::fresh || victims_.contains(row.id) ||
           (row.state == block_state::provisional && !is_hot);
  }

  /// Whether settled bytes may be moved just to join their neighbours. Raw ones would gain
  /// nothing, and shared ones have other neighbours too.
  bool may_move(const extent_row& extent) {
    constexpr std::uint32_t fragment_size = 64 << 10;
    const block_row& row = source_of(extent.block)->row;
    return (row.codec != number(codec::raw) || extent.length < fragment_size ||
            is_for_random_access(row)) &&
           !shared_bytes_of(extent.block).overlaps(range_of(extent).span());
  }

  /// Whether to take settled bytes along, to put the window in one piece again.
  bool should_rejoin(std::span<const extent_row> extents, bool is_hot) {
    const std::uint64_t divisor = is_hot ? hot_rejoin_divisor : rejoin_divisor;
    std::map<block_id, std::uint64_t> bytes_by_block;
    std::uint64_t total = 0;
    std::uint64_t moving = 0;
    std::uint64_t largest = 0;
    bool has_fresh_bytes = false;
    for (const extent_row& extent : extents) {
      const block_source* source = source_of(extent.block);
      total += extent.length;
      moving += source != nullptr && must_move(source->row, is_hot) ? extent.length : 0;
      largest = std::max(largest, bytes_by_block[extent.block] += extent.length);
      has_fresh_bytes |= source != nullptr && source->row.state == block_state::fresh;
    }
    if (moving == total || (policy_.how != cleanup_level::thorough &&
                            std::max(moving, total - largest) < total / divisor)) {
      return false;
    }
    // Taking bytes wears their block, which makes more work. That ends because either new data
    // asked for it, or the window becomes one piece that no other file will ever pull apart.
    return has_fresh_bytes || std::ranges::all_of(extents, [&](const extent_row& extent) {
             return source_of(extent.block) != nullptr && may_move(extent);
           });
  }

  /// Null for a block that cannot be moved: it is damaged, or not yet committed.
  const block_source* source_of(block_id id) {
    if (const auto known = known_blocks_.find(id); known != known_blocks_.end()) {
      return &known->second;
    }
    const auto view = catalog_.read();
    const auto row = damaged_.contains(id) ? std::nullopt : view.index().block(id);
    if (!row) {
      return nullptr;
    }
    return &(known_blocks_[id] = {.row = *row, .pin = segments_.pin(row->segment)});
  }

  const range_set& shared_bytes_of(block_id id) {
    const auto [found, is_new] = shared_bytes_.try_emplace(id);
    if (is_new) {
      auto extents = read_extents_in(catalog_, id);
      std::ranges::sort(extents, {}, &extent_row::block_offset);
      std::uint64_t reached = 0;
      for (const extent_row& extent : extents) {
        const byte_range range = range_of(extent).span();
        if (range.begin < reached) {
          found->second.add({range.begin, std::min(range.end, reached)});
        }
        reached = std::max(reached, range.end);
      }
    }
    return found->second;
  }

  static std::string name_of(const catalog::view& view, const inode_row& row) {
    const auto entry = view.index().entry(row.parent, row.slot);
    return entry && entry->inode == row.id ? entry->name : "";
  }

  const std::string& path_of(const catalog::view& view, inode_id directory) {
    constexpr int most_levels = 32;  // The nearest ones say enough about what a file is.
    const auto [found, is_new] = directory_paths_.try_emplace(directory);
    auto row = is_new ? view.find_inode(directory) : std::nullopt;
    for (int level = 0; row && row->id != root_inode && level < most_levels; ++level) {
      found->second.insert(0, name_of(view, *row) + '/');
      row = view.find_inode(row->parent);
    }
    return found->second;
  }

  std::string order_of(const catalog::view& view, inode_id inode) {
    const auto row = view.find_inode(inode);
    if (!row) {
      return {};
    }
    const std::string name = name_of(view, *row);
    return std::string{extension_of(name)} + '\0' + path_of(view, row->parent) + '\0' + name;
  }

  catalog& catalog_;
  segment_set& segments_;
  const heat_map& heat_;
  const access_map& access_;
  const settle_policy& policy_;
  const damaged_blocks& damaged_;
  std::set<block_id> victims_;

  settle_plan plan_;
  std::uint64_t planned_bytes_ = 0;
  std::size_t planned_ranges_ = 0;
  std::set<std::pair<inode_id, std::uint64_t>> planned_windows_;
  std::map<std::pair<inode_id, std::uint64_t>, window_coding> window_codings_;
  std::map<block_id, range_set> claimed_;

  std::map<block_id, block_source> known_blocks_;
  std::map<block_id, range_set> shared_bytes_;
  std::map<inode_id, std::string> directory_paths_;
  override_finder overrides_;
  std::unordered_map<inode_id, coding_override> file_overrides_;
};

}  // namespace

settle_plan make_plan(const settle_context& context, const settle_policy& policy,
                      std::span<const block_row> victims, std::uint64_t budget_bytes,
                      const std::stop_token& stop) {
  planner builder{context, policy, victims};
  for (const block_row& victim : victims) {
    const background_throttle::permit turn{context.throttle, stop};
    if (stop.stop_requested() || !builder.drain(victim.id, budget_bytes)) {
      break;
    }
  }
  return builder.take();
}

}  // namespace pleat::fs
