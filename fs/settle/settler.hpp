#pragma once

// The way into this layer. To settle data is to recompress it, some time after it was written, with
// the codec that suits its type.

#include "settle/round.hpp"
#include "settle/victims.hpp"
#include "store/store.hpp"

namespace pleat::fs {

/// The size of a window at the default level.
[[nodiscard]] inline std::uint32_t chosen_window_size(const store_options& options) {
  const std::uint32_t forced = options.geometry.settled_block_size;
  return forced != 0 ? forced : settled_block_sizes(level::standard).window;
}

/// Rewrites data into its best form: fresh blocks with their type's codec, small files into shared
/// blocks, duplicates once, and partly dead blocks and segments without their dead bytes.
///
/// Thread-safe. Rounds run one at a time.
class settler {
 public:
  settler(store& storage, const heat_map& heat, access_map& access);

  /// Does what is worth doing in the background, on threads of low priority. Fresh blocks from
  /// `limit` on are left; with no limit, it only empties segments and serves random readers.
  /// Returns when to call it again for data that has yet to cool, if there may be any.
  [[nodiscard]] std::optional<steady_time> settle(std::optional<block_id> limit,
                                                  const std::stop_token& stop);

  /// Does the cheap part of `compact`, but only if all is settled and 4% of the store has been
  /// written since the last time. That keeps its cost in proportion to what was written.
  void polish(const std::stop_token& stop);

  /// Goes on until nothing that was written before the call can be improved. With a level, also
  /// rewrites what was settled at another.
  void compact(std::optional<level> effort, const std::stop_token& stop,
               const progress_sink& progress);

  [[nodiscard]] background_throttle& throttle() { return throttle_; }
  /// Decides whether the disk can spare, for now, the room that settling would give back. Call it
  /// as data is written: a round that gives way can take minutes.
  void look_at_room();

  /// The data in provisional blocks, and in fresh ones that are committed.
  [[nodiscard]] std::uint64_t unsettled_bytes();
  /// How many blocks in use have been found damaged.
  [[nodiscard]] std::uint64_t unreadable_blocks();

 private:
  [[nodiscard]] settle_policy policy_for(cleanup_level how, level effort, block_id limit) const;
  bool move_blocks(const settle_policy& policy, worker_pool& workers, const std::stop_token& stop,
                   const std::function<void()>& after_round);
  void empty_sparse_segments(cleanup_level how, const std::stop_token& stop);
  void split_for_random_reads(const std::stop_token& stop);
  void join_cold_blocks(const std::stop_token& stop);
  void shrink_files(cleanup_level how, const std::stop_token& stop);

  store& store_;
  const store_options& options_;
  worker_pool background_workers_;

  background_throttle throttle_;
  std::atomic<std::uint64_t> appended_when_polished_ = 0;

  /// When to look through the small blocks for cold ones. The maximum if there are none.
  std::atomic<steady_time> cold_blocks_due_;

  std::mutex mutex_;
  cooling_blocks cooling_;
  damaged_blocks damaged_;
  std::set<segment_id> stuck_segments_;
  const settle_context context_;
};

}  // namespace pleat::fs
