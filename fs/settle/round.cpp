#include "settle/round.hpp"

#include <cstring>
#include <utility>

#include "settle/relocation.hpp"
#include "store/disk_verifier.hpp"

namespace pleat::fs {
namespace {

/// For less, a fingerprint would cost the index more than duplicates are likely to save.
constexpr std::size_t least_fingerprinted_size = 2048;
constexpr std::size_t most_candidates = 4;

std::uint32_t fingerprint_of(const piece& each) {
  return std::max(static_cast<std::uint32_t>(each.hash), 1U);
}

bool is_undersized(const block_row& row) {
  return row.state == block_state::undersized || row.state == block_state::undersized_patches;
}

class settle_round {
 public:
  settle_round(const settle_context& context, worker_pool& workers, const settle_policy& policy,
               settle_plan plan, std::stop_token stop)
      : context_{context},
        workers_{workers},
        policy_{policy},
        plan_{std::move(plan)},
        stop_{std::move(stop)},
        pieces_(plan_.units.size()),
        homes_(plan_.units.size()),
        copies_{context.segments} {}

  bool run() {
    read_sources();
    for_each_step(pieces_.size(), [&](std::size_t i) { examine(i); });
    find_duplicates(pieces_);
    std::vector<std::size_t> homeless;
    for (std::size_t i = 0; i < pieces_.size() && !stop_.stop_requested(); ++i) {
      const auto turn = take_turn();
      if (!pieces_[i].data.empty() && !pieces_[i].same_as && !find_home(i)) {
        homeless.push_back(i);
      }
    }
    const auto sizes_for = [&](const piece_group& group) {
      return policy_.sizes_for(coding_override::unpack(group.overrides));
    };
    const bool had_room =
        unless_disk_full([&] { write_blocks(lay_out(pieces_, std::move(homeless), sizes_for)); });
    context_.segments.sync(segment_kind::data);
    read_back();
    switch_over();
    return had_room;
  }

 private:
  [[nodiscard]] background_throttle::permit take_turn() const { return {context_.throttle, stop_}; }

  /// Runs `step(0)` to `step(count - 1)` on the workers, each in its turn.
  void for_each_step(std::size_t count, const std::function<void(std::size_t)>& step) {
    workers_.for_each(count, [&](std::size_t i) {
      const auto turn = take_turn();
      step(i);
    });
  }

  /// Fills the pieces. One that lacks any of its bytes is left empty, and stays where it is.
  void read_sources() {
    struct copy {
      std::size_t unit;
      std::uint32_t unit_offset;
      block_range from;
    };
    std::map<block_id, std::vector<copy>> copies;
    for (std::size_t i = 0; i < pieces_.size(); ++i) {
      const auto turn = take_turn();
      pieces_[i].data.resize(plan_.units[i].size);
      std::uint32_t offset = 0;
      for (const block_range& source : plan_.units[i].sources) {
        copies[source.block].push_back({i, std::exchange(offset, offset + source.length), source});
      }
    }
    const std::vector<std::pair<block_id, std::vector<copy>>> jobs{copies.begin(), copies.end()};
    std::vector<std::uint8_t> was_read(jobs.size());
    for_each_step(jobs.size(), [&](std::size_t job) {
      const auto data = read_block(jobs[job].first);
      for (const copy& each : data ? std::span{jobs[job].second} : std::span<const copy>{}) {
        if (each.from.span().end > data->size()) {
          throw error{"an extent reaches past the end of its block"};
        }
        std::memcpy(&pieces_[each.unit].data[each.unit_offset], &(*data)[each.from.offset],
                    each.from.length);
      }
      was_read[job] = data ? 1 : 0;
    });
    for (std::size_t job = 0; job < jobs.size(); ++job) {
      for (const copy& each : was_read[job] == 0 ? jobs[job].second : std::vector<copy>{}) {
        pieces_[each.unit].data = bytes{};
      }
    }
  }

  /// Past the cache, so that no reader ever waits for a decode on a thread of low priority.
  std::optional<bytes> read_block(block_id id) {
    if (stop_.stop_requested()) {
      return std::nullopt;
    }
    try {
      return load_block(context_.segments, row_of(id));
    } catch (const error& failure) {
      if (is_shortage(failure)) {
        throw;
      }
      context_.log(std::string{failure.what()} + "; it is left as it is");
      const std::scoped_lock lock{mutex_};
      context_.damaged.insert(id);
      return std::nullopt;
    }
  }

  [[nodiscard]] const block_row& row_of(block_id id) const { return plan_.sources.at(id).row; }

  void examine(std::size_t i) {
    piece& each = pieces_[i];
    settle_unit& unit = plan_.units[i];
    if (each.data.empty()) {
      return;
    }
    each.hash = hash_of(each.data);
    each.order = std::move(unit.order);
    // What comes out of one undersized block stays in its group, so that merging comes to an end.
    const block_row& first = row_of(unit.sources.front().block);
    const bool stays_in_group =
        is_undersized(first) &&
        std::ranges::all_of(unit.sources, [&](auto& source) { return source.block == first.id; });
    each.group.overrides = unit.overrides.packed();
    each.group.is_hot = unit.is_hot;
    each.group.type = stays_in_group ? content{first.content} : detect(each.data);
    each.group.is_patch =
        policy_.how != cleanup_level::thorough &&
        (stays_in_group ? first.state == block_state::undersized_patches : unit.is_partial);
  }

  /// Looks for a place that has the piece's bytes already: a copy in the store, or else where
  /// they are now, if rewriting them would gain nothing.
  bool find_home(std::size_t i) {
    if (has_fingerprint(i)) {
      const auto candidates = context_.metadata.read().index().extents_with(
          fingerprint_of(pieces_[i]), most_candidates);
      for (const extent_row& candidate : candidates) {
        homes_[i] = ranges_if_equal(candidate, pieces_[i]);
        if (!homes_[i].empty()) {
          return true;
        }
      }
    }
    if (may_stay(i)) {
      homes_[i] = plan_.units[i].sources;
    }
    return !homes_[i].empty();
  }

  /// Whether the piece is incompressible, and lies in a few runs of large raw blocks.
  [[nodiscard]] bool may_stay(std::size_t i) const {
    const settle_unit& unit = plan_.units[i];
    const std::uint32_t large = policy_.sizes_for(unit.overrides).window / 8;
    const auto is_large_and_raw = [&](const block_range& source) {
      const block_row& row = row_of(source.block);
      return row.state == block_state::fresh && row.codec == number(codec::raw) &&
             row.data_size >= large;
    };
    const codec wanted = policy_.coding.codec;
    // If no victim is drained, only moving bytes gets this round anywhere.
    return !plan_.drained.empty() && unit.overrides.packed() == 0 &&
           unit.sources.size() <= 2 + unit.size / large &&
           (wanted == codec::raw ||
            (wanted == codec::automatic && pieces_[i].group.type == content::incompressible)) &&
           std::ranges::all_of(unit.sources, is_large_and_raw);
  }

  [[nodiscard]] bool has_fingerprint(std::size_t i) const {
    const settle_unit& unit = plan_.units[i];
    return !unit.is_partial && !unit.is_hot && !unit.has_holes &&
           unit.size >= least_fingerprinted_size;
  }

  /// Where the candidate's file keeps exactly the piece's bytes, in blocks that are staying.
  std::vector<block_range> ranges_if_equal(const extent_row& candidate, const piece& each) {
    const byte_view data = each.data;
    const byte_range wanted{candidate.offset,
                            std::min(candidate.offset + data.size(), max_file_size)};
    std::vector<block_range> ranges;
    std::vector<block_source> sources;
    std::vector<block_source> on_disk;
    try {
      {
        const auto view = context_.metadata.read();
        // With more extents than these it is no good home, and compares as too short.
        for (const extent_row& extent :
             view.index().extents(candidate.inode, wanted.begin, wanted.end, changes_per_slice)) {
          const auto row = view.index().block(extent.block);
          if (!row || plan_.sources.contains(row->id) || row->overrides != each.group.overrides ||
              (policy_.change_level && policy_.is_at_other_level(*row))) {
            return {};
          }
          ranges.push_back(range_of(clip(extent, wanted)));
          sources.push_back(context_.blocks.find(view, extent.block));
          on_disk.push_back({.row = *row, .pin = context_.segments.pin(row->segment)});
        }
      }
      bytes found;
      for (std::size_t i = 0; i < ranges.size(); ++i) {
        found.resize(found.size() + ranges[i].length);
        context_.blocks.copy(sources[i], ranges[i].offset, std::span{found}.last(ranges[i].length));
        sources[i] = {};
      }
      // Those bytes may have come from a cache, while the disk has lost them since.
      if (!std::ranges::equal(found, data)) {
        return {};
      }
      for (const block_source& block : on_disk) {
        copies_.require_intact(block.row);
      }
      return ranges;
    } catch (const error& failure) {
      if (std::exchange(last_bad_copy_, failure.what()) != failure.what()) {
        context_.log(last_bad_copy_ + "; its duplicate is stored anew");
      }
      return {};
    }
  }

  void write_blocks(const std::vector<block_layout>& layouts) {
    std::vector<block_id> ids(layouts.size());
    {
      auto edit = context_.metadata.write();
      std::ranges::generate(ids, [&] { return edit.new_block_id(); });
    }
    for_each_step(layouts.size(), [&](std::size_t i) {
      if (!stop_.stop_requested()) {
        write_block(layouts[i], ids[i]);
      }
    });
  }

  void write_block(const block_layout& layout, block_id id) {
    const options coding =
        layout.group.is_hot ? options{codec::lz, level::fast}
                            : coding_override::unpack(layout.group.overrides).over(policy_.coding);
    const bytes block = encode_verified(pieces_, layout, coding, context_.segments.key_of(id));
    context_.space.require_room(rewriting::settling, block.size());
    pinned_frame placed =
        context_.segments.append(segment_kind::data, frame_kind::block, number(id), block);
    std::uint32_t offset = 0;
    for (const std::size_t i : layout.pieces) {
      homes_[i] = {{id, offset, plan_.units[i].size}};
      offset += plan_.units[i].size;
    }
    const std::scoped_lock lock{mutex_};
    written_[id] = {.row = {.id = id,
                            .segment = placed.where.segment,
                            .offset = placed.where.offset,
                            .stored_size = placed.where.size,
                            .data_size = layout.size,
                            .state = layout.state,
                            .codec = number(read_block_header(block).codec),
                            .level = number(coding.level),
                            .content = number(layout.group.type),
                            .overrides = layout.group.overrides},
                    .pin = std::move(placed.pin)};
  }

  void read_back() const {
    disk_verifier disk{context_.segments};
    for (const auto& [id, block] : written_) {
      const auto turn = take_turn();
      disk.require_intact(block.row);
    }
  }

  /// A block that held a copy may have died since it was compared.
  [[nodiscard]] bool exists(std::span<const block_range> home) const {
    return !home.empty() && std::ranges::all_of(home, [&](const block_range& range) {
      return context_.metadata.read().index().block(range.block).has_value();
    });
  }

  void switch_over() {
    const auto turn = take_turn();
    const auto paused = context_.space.pause();
    for (const auto& [id, block] : written_) {
      context_.metadata.write().put(block.row);
    }
    relocation moves;
    std::vector<std::size_t> done;
    std::set<block_id> unfinished;
    for (std::size_t i = 0; i < pieces_.size(); ++i) {
      const auto& sources = plan_.units[i].sources;
      const auto& home = homes_[pieces_[i].same_as.value_or(i)];
      if (!exists(home)) {
        for (const block_range& source : sources) {
          unfinished.insert(source.block);
        }
        continue;
      }
      done.push_back(i);
      if (home.front().block != sources.front().block ||
          home.front().offset != sources.front().offset) {
        moves.add(sources, home);
      }
    }
    moves.apply(context_.metadata, context_.saver);
    for (const std::size_t i : done) {
      if (has_fingerprint(i)) {
        auto edit = context_.metadata.write_slice();
        set_fingerprint(edit, plan_.units[i].inode, plan_.units[i].offset,
                        fingerprint_of(pieces_[i]));
      }
    }
    for (const block_id id : plan_.drained) {
      if (!unfinished.contains(id)) {
        settle_in_place(id);
      }
    }
  }

  /// Whatever is still in a drained fresh block is meant to stay there.
  void settle_in_place(block_id id) {
    auto edit = context_.metadata.write();
    auto row = edit.index().block(id);
    if (row && row->state == block_state::fresh && edit.index().has_extents_in(id)) {
      row->state = block_state::settled;
      row->content = number(content::incompressible);
      edit.put(*row);
    }
  }

  const settle_context& context_;
  worker_pool& workers_;
  const settle_policy& policy_;
  settle_plan plan_;
  const std::stop_token stop_;

  // For each unit: its bytes, and where they are to be found from now on, if that is known.
  std::vector<piece> pieces_;
  std::vector<std::vector<block_range>> homes_;
  /// For the blocks that hold duplicates of the pieces.
  disk_verifier copies_;
  std::string last_bad_copy_;

  std::mutex mutex_;
  std::map<block_id, block_source> written_;
};

}  // namespace

bool run_round(const settle_context& context, worker_pool& workers, const settle_policy& policy,
               settle_plan plan, const std::stop_token& stop) {
  return settle_round{context, workers, policy, std::move(plan), stop}.run();
}

}  // namespace pleat::fs
