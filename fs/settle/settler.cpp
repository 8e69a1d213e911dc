#include "settle/settler.hpp"

#include <utility>

#include "settle/evacuation.hpp"

namespace pleat::fs {
namespace {

/// A round holds its data in memory. The more it sees at once, the better it groups small files.
constexpr std::uint64_t most_round_bytes = 48 << 20;
/// Each of these needs memory for its codec, several times the size of a block.
constexpr unsigned most_workers = 8;
constexpr int most_repeats = 4;
/// That is 64 KiB, which zstd decodes in about the time that a disk takes to fetch it.
constexpr std::uint32_t small_blocks_in_window = 16;

/// A codec cannot give way in the middle of a block, so whoever comes should find a core free.
unsigned background_share_of(unsigned threads) {
  return std::min((threads + 1) / 2, most_workers);
}

}  // namespace

settler::settler(store& storage, const heat_map& heat, access_map& access)
    : store_{storage},
      options_{storage.options()},
      background_workers_{options_.read_only ? 0 : background_share_of(options_.threads),
                          priority::low},
      cold_blocks_due_{heat.now() + options_.cold_after},
      context_{storage.metadata(),
               storage.segments(),
               storage.blocks(),
               storage.space(),
               storage.ledger(),
               storage.saver(),
               heat,
               access,
               throttle_,
               damaged_,
               options_.log} {}

settle_policy settler::policy_for(cleanup_level how, level effort, block_id limit) const {
  settle_policy policy{.how = how, .coding = {options_.coding.codec, effort}, .limit = limit};
  const std::uint32_t forced = options_.geometry.settled_block_size;
  const std::uint32_t largest = context_.space.largest_block_size();
  for (const level each : {level::fast, level::standard, level::max}) {
    const block_sizes usual = settled_block_sizes(each);
    policy.sizes.at(number(each)) =
        forced != 0 ? block_sizes{forced, forced}
                    : block_sizes{std::min(usual.window, largest), std::min(usual.shared, largest)};
  }
  policy.small_block_size =
      std::min(chosen_window_size(options_) / small_blocks_in_window, largest);
  return policy;
}

void settler::look_at_room() {
  constexpr std::uint64_t ample_room = 1 << 30;
  const ledger_totals totals = context_.ledger.totals();
  const std::uint64_t to_gain = totals.fresh_bytes + totals.wasted_bytes;
  throttle_.set_short_of_room(context_.space.available_bytes() <= ample_room + 8 * to_gain);
}

bool settler::move_blocks(const settle_policy& policy, worker_pool& workers,
                          const std::stop_token& stop, const std::function<void()>& after_round) {
  victim_finder finder{context_, policy, cooling_, stop};
  bool moved_any = false;
  std::pair<std::vector<block_row>, std::size_t> last_round;
  int repeats = 0;
  while (!stop.stop_requested()) {
    std::unique_lock lock{mutex_};
    const std::uint64_t room = context_.space.room_for(rewriting::settling);
    // On a nearly full disk, short rounds free their sources before the next needs the room.
    const std::uint64_t budget =
        std::max<std::uint64_t>(std::min(room / 2, most_round_bytes), policy.sizes_for({}).shared);
    const auto victims = finder.next(budget);
    if (finder.has_seen_small_blocks() && cold_blocks_due_.load() == steady_time::max()) {
      cold_blocks_due_ = context_.heat.now() + options_.cold_after;
    }
    if (victims.empty()) {
      break;
    }
    // A round that changed nothing and learnt nothing would otherwise use a core for ever.
    const std::pair round{victims, damaged_.size()};
    repeats = std::exchange(last_round, round) == round ? repeats + 1 : 0;
    if (repeats == most_repeats) {
      throw error{"settling is making no progress, and has stopped for now"};
    }
    look_at_room();
    const bool had_room = run_round(context_, workers, policy,
                                    make_plan(context_, policy, victims, budget, stop), stop);
    context_.space.reclaim(cleanup_level::routine, stop);
    lock.unlock();
    moved_any = true;
    after_round();
    // Otherwise the same part of the round would be done again and again.
    if (!had_room && context_.space.room_for(rewriting::settling) <= room) {
      reclaimer::refuse_for_lack_of_room();
    }
  }
  return moved_any;
}

void settler::empty_sparse_segments(cleanup_level how, const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    const std::scoped_lock lock{mutex_};
    const auto chosen = choose_sparse_segments(store_, how, stuck_segments_);
    if (chosen.empty()) {
      break;
    }
    for (const segment_id segment : chosen) {
      if (!evacuate(store_, segment)) {
        stuck_segments_.insert(segment);
      }
    }
    context_.space.reclaim(cleanup_level::routine, stop);
  }
}

void settler::split_for_random_reads(const std::stop_token& stop) {
  if (!options_.settle_after || !context_.access.has_next()) {
    return;
  }
  settle_policy policy = policy_for(cleanup_level::routine, options_.coding.level, block_id{});
  policy.task = settle_task::split_for_random_reads;
  // It is the busy readers who gain, so this does not give way to them.
  worker_pool workers{background_share_of(options_.threads)};
  const background_throttle::bypass someone_waits{throttle_};
  move_blocks(policy, workers, stop, [] {});
}

void settler::join_cold_blocks(const std::stop_token& stop) {
  if (context_.heat.now() < cold_blocks_due_.load()) {
    return;
  }
  settle_policy policy = policy_for(cleanup_level::routine, options_.coding.level,
                                    context_.metadata.read().state().next_block);
  policy.task = settle_task::join_cold_blocks;
  cold_blocks_due_ = steady_time::max();
  move_blocks(policy, background_workers_, stop, [&] { split_for_random_reads(stop); });
}

std::optional<steady_time> settler::settle(std::optional<block_id> limit,
                                           const std::stop_token& stop) {
  const auto do_urgent_work = [&] {
    split_for_random_reads(stop);
    empty_sparse_segments(cleanup_level::routine, stop);
  };
  do_urgent_work();
  if (!options_.settle_after) {
    return std::nullopt;
  }
  if (limit) {
    move_blocks(policy_for(cleanup_level::routine, options_.coding.level, *limit),
                background_workers_, stop, do_urgent_work);
    join_cold_blocks(stop);
  }
  steady_time next = cold_blocks_due_;
  const std::scoped_lock lock{mutex_};
  for (const auto& [block, cooled] : cooling_) {
    next = std::min(next, cooled);
  }
  return next != steady_time::max() ? std::optional{next} : std::nullopt;
}

void settler::compact(std::optional<level> effort, const std::stop_token& stop,
                      const progress_sink& progress) {
  // A pass may wear blocks that it wrote itself, a little. The next one mends those.
  constexpr int most_passes = 3;
  worker_pool workers{std::min(options_.threads, most_workers)};  // Someone is waiting for these.
  const background_throttle::bypass someone_waits{
      throttle_};  // The background may be in mid-round.
  context_.space.reclaim(cleanup_level::routine, stop);
  const std::uint64_t total = unsettled_bytes();
  const auto after_round = [&] {
    empty_sparse_segments(cleanup_level::routine, stop);
    progress(total - std::min(total, unsettled_bytes()), total);
  };
  after_round();
  for (int pass = 0; pass < most_passes; ++pass) {
    const block_id limit = context_.metadata.read().state().next_block;
    settle_policy policy =
        policy_for(cleanup_level::thorough, effort.value_or(options_.coding.level), limit);
    policy.change_level = effort.has_value();
    if (!move_blocks(policy, workers, stop, after_round)) {
      break;
    }
  }
  shrink_files(cleanup_level::thorough, stop);
}

void settler::shrink_files(cleanup_level how, const std::stop_token& stop) {
  // Only a checkpoint lets log segments be emptied, and emptying them makes records.
  context_.space.reclaim(how, stop);
  empty_sparse_segments(how, stop);
  context_.space.reclaim(how, stop);
  if (!stop.stop_requested()) {
    context_.space.shrink_index(how, stop);
    context_.saver.flush();
  }
  appended_when_polished_ = context_.segments.appended_bytes();
}

void settler::polish(const std::stop_token& stop) {
  constexpr std::uint64_t least_change = 16 << 10;
  const std::uint64_t index_bytes = context_.metadata.read().index().size().total_bytes;
  const std::uint64_t size = index_bytes + context_.segments.total_bytes();
  const std::uint64_t before = appended_when_polished_;
  if (!options_.settle_after || unsettled_bytes() > 0 ||
      context_.segments.appended_bytes() - before < std::max(least_change, size / 25)) {
    return;
  }
  appended_when_polished_ = context_.segments.appended_bytes();  // Also if this fails.
  move_blocks(policy_for(cleanup_level::idle, options_.coding.level, block_id{}),
              background_workers_, stop, [] {});
  shrink_files(cleanup_level::idle, stop);
}

std::uint64_t settler::unreadable_blocks() {
  const background_throttle::bypass someone_waits{throttle_};
  const std::scoped_lock lock{mutex_};
  std::erase_if(damaged_, [&](block_id id) { return !context_.metadata.read().index().block(id); });
  return damaged_.size();
}

std::uint64_t settler::unsettled_bytes() {
  const ledger_totals totals = context_.ledger.totals();
  return totals.fresh_bytes + totals.provisional_bytes;
}

}  // namespace pleat::fs
