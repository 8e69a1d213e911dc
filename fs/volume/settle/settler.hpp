#pragma once

#include "volume/options.hpp"
#include "volume/settle/round.hpp"
#include "volume/settle/victims.hpp"

namespace pleat::fs {

/// Rewrites data into its best form: fresh blocks with their type's codec, small files into shared
/// blocks, duplicates once, and worn blocks and segments without their dead bytes.
///
/// Thread-safe. Rounds run one at a time.
class settler {
 public:
  settler(catalog& metadata, segment_set& segments, block_reader& blocks, reclaimer& space,
          const heat_map& heat, const volume_options& options);

  /// Does what is worth doing in the background, on threads of low priority. Fresh blocks from
  /// `limit` on are left; with no limit, it only empties segments. Returns when to call it
  /// again for data that is still hot, if there is any.
  [[nodiscard]] std::optional<steady_time> settle(std::optional<block_id> limit,
                                                  const std::stop_token& stop);

  /// If all is settled, and the store has changed by a 25th since the last time, does what
  /// `compact` would do cheaply. So that work too is in proportion to what was written.
  void polish(const std::stop_token& stop);

  /// Goes on until nothing that was written before the call can be improved. With a level, also
  /// rewrites what was settled at another.
  void compact(std::optional<level> effort, const std::stop_token& stop,
               const progress_sink& progress);

  /// Moves the blocks out of a segment, whatever its state.
  void empty_segment(segment_id segment);

  [[nodiscard]] courtesy& manners() { return manners_; }
  /// Decides whether the disk can spare, for now, the room that settling would give back. Call it
  /// as data is written: a round that gives way can take minutes.
  void look_at_room();

  /// The data in provisional blocks, and in fresh ones that are committed.
  [[nodiscard]] std::uint64_t unsettled_bytes();
  /// How many blocks in use have been found damaged.
  [[nodiscard]] std::uint64_t unreadable_blocks();

 private:
  [[nodiscard]] settle_goal goal_for(diligence how, level effort, block_id limit) const;
  bool move_blocks(const settle_goal& goal, worker_pool& workers, const std::stop_token& stop,
                   const std::function<void()>& after_round);
  void empty_sparse_segments(diligence how, const std::stop_token& stop);
  void shrink_files(diligence how, const std::stop_token& stop);

  const volume_options& options_;
  worker_pool background_workers_;

  courtesy manners_;
  std::atomic<std::uint64_t> appended_when_polished_ = 0;

  std::mutex mutex_;
  cooling_blocks cooling_;
  damaged_blocks damaged_;
  std::set<segment_id> stuck_segments_;
  const settle_context context_;
};

}  // namespace pleat::fs
