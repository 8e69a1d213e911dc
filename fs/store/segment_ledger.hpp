#pragma once

// Keeps account of what the segments hold, so that no routine work has to look at them all.

#include <set>

#include "store/catalog.hpp"
#include "store/segment_set.hpp"

namespace pleat::fs {

struct segment_account {
  segment_info info{};
  index::segment_usage usage;
  /// It is a log segment from the last checkpoint on.
  bool is_replayed = false;

  /// All but its header and its blocks: records, and blocks that have been dropped.
  [[nodiscard]] std::uint64_t dead_bytes() const;
  [[nodiscard]] double dead_share() const;
};

/// Sums over the segments.
struct ledger_totals {
  std::uint64_t dead_bytes = 0;
  // As in index::segment_usage.
  std::uint64_t wasted_bytes = 0;
  std::uint64_t fresh_bytes = 0;
  std::uint64_t provisional_bytes = 0;
  /// The dead bytes that only a checkpoint can free.
  std::uint64_t replayed_dead_bytes = 0;
  /// The dead bytes of the segments that can be emptied, and the size of those that cannot.
  std::uint64_t movable_dead_bytes = 0;
  std::uint64_t immovable_bytes = 0;

  bool operator==(const ledger_totals&) const = default;
};

/// The first call reads the usage of all segments, a slice at a time. Later ones read only what has
/// changed. Call it without the catalog's lock.
///
/// A segment is movable if it has blocks, replay does not need it, and its blocks will not leave
/// anyway by being settled.
///
/// Thread-safe.
class segment_ledger {
 public:
  /// With `fresh_blocks_stay`, the background does not settle.
  segment_ledger(catalog& metadata, segment_set& segments, bool fresh_blocks_stay)
      : catalog_{metadata}, segments_{segments}, fresh_blocks_stay_{fresh_blocks_stay} {}

  using filter = std::function<bool(const segment_account&)>;

  [[nodiscard]] ledger_totals totals();
  /// Those that have no blocks, and whose records replay does not need.
  [[nodiscard]] std::vector<segment_info> unused();
  /// Of the movable ones that are over `least_share` dead and are `wanted`, the most dead.
  [[nodiscard]] std::optional<segment_info> sparsest(double least_share, const filter& wanted);
  /// Movable ones that are closed, under a sixteenth of the usual size and `wanted`; oldest first.
  [[nodiscard]] std::vector<segment_id> small(std::size_t limit, const filter& wanted);

 private:
  void refresh();
  void read_all(segment_id first);
  void enter(segment_id id, const index::segment_usage& usage);
  void count(const segment_account& account, std::uint64_t sign);
  [[nodiscard]] bool is_movable(const segment_account& account) const;

  catalog& catalog_;
  segment_set& segments_;
  const bool fresh_blocks_stay_;

  std::mutex mutex_;
  /// Where the last checkpoint began when the accounts were made. Empty until they have been.
  std::optional<segment_id> checkpoint_segment_;
  /// A full segment of settled, live blocks adds nothing to the totals, and has no account.
  chunked_map<segment_id, segment_account> accounts_;
  ledger_totals totals_;
  std::set<segment_id> open_;
  std::set<segment_id> unused_;
  std::set<segment_id> small_;
  std::set<std::pair<double, segment_id>, std::greater<>> by_dead_share_;
};

}  // namespace pleat::fs
