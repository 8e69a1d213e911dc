#include "store/segment_ledger.hpp"

#include <utility>

namespace pleat::fs {
namespace {

constexpr std::uint64_t add = 1;
constexpr std::uint64_t subtract = -add;  // Unsigned sums wrap.
constexpr std::uint64_t small_segment_divisor = 16;
/// No segment is emptied for less, so the few records between a log segment's blocks do not put it
/// on the list.
constexpr double least_dead_share = 0.01;

}  // namespace

std::uint64_t segment_account::dead_bytes() const {
  return info.size - std::min(info.size, usage.used_bytes + file_header_size);
}

double segment_account::dead_share() const {
  return static_cast<double>(dead_bytes()) / static_cast<double>(info.size + 1);
}

bool segment_ledger::is_movable(const segment_account& account) const {
  return account.usage.used_bytes > 0 && !account.is_replayed &&
         (fresh_blocks_stay_ || account.usage.fresh_bytes == 0);
}

void segment_ledger::count(const segment_account& account, std::uint64_t sign) {
  const std::uint64_t dead = account.dead_bytes();
  totals_.dead_bytes += sign * dead;
  totals_.wasted_bytes += sign * account.usage.wasted_bytes;
  totals_.fresh_bytes += sign * account.usage.fresh_bytes;
  totals_.provisional_bytes += sign * account.usage.provisional_bytes;
  totals_.replayed_dead_bytes += account.is_replayed ? sign * dead : 0;
  totals_.movable_dead_bytes += is_movable(account) ? sign * dead : 0;
  totals_.immovable_bytes += is_movable(account) ? 0 : sign * account.info.size;
}

void segment_ledger::enter(segment_id id, const index::segment_usage& usage) {
  if (const segment_account* old = accounts_.find(id)) {
    count(*old, subtract);
    open_.erase(id);
    unused_.erase(id);
    small_.erase(id);
    by_dead_share_.erase({old->dead_share(), id});
    accounts_.erase(id);
  }
  const auto info = segments_.info_of(id);
  if (!info) {
    return;
  }
  const segment_account account{*info, usage,
                                info->name.kind == segment_kind::log && id >= *checkpoint_segment_};
  const bool is_small = is_movable(account) && !info->is_open &&
                        info->size < segments_.segment_size() / small_segment_divisor;
  if (is_movable(account) && !info->is_open && !is_small && account.dead_bytes() == 0 &&
      usage.wasted_bytes + usage.fresh_bytes + usage.provisional_bytes == 0) {
    return;
  }
  accounts_[id] = account;
  count(account, add);
  if (info->is_open) {
    open_.insert(id);
  }
  if (usage.used_bytes == 0 && !account.is_replayed) {
    unused_.insert(id);
  }
  if (is_small) {
    small_.insert(id);
  }
  if (is_movable(account) && account.dead_share() > least_dead_share) {
    by_dead_share_.emplace(account.dead_share(), id);
  }
}

void segment_ledger::read_all(segment_id first) {
  for (;;) {
    const auto listed = segments_.list(first, rows_per_slice);
    if (listed.empty()) {
      return;
    }
    // The index also has rows for segments that are lost, so these may end before the list does.
    const auto rows = catalog_.read().index().segments(
        segment_id{number(listed.front().name.id) - 1}, listed.size());
    auto row = rows.begin();
    for (const segment_info& info : listed) {
      const segment_id id = info.name.id;
      row = std::ranges::lower_bound(row, rows.end(), id, {}, &index::segment_usage::id);
      enter(id, row != rows.end() && row->id == id ? *row : catalog_.read().index().usage_of(id));
    }
    first = successor(listed.back().name.id);
  }
}

void segment_ledger::refresh() {
  try {
    // What changes from here on is noted again.
    std::set<segment_id> changed = catalog_.take_changed_segments();
    changed.merge(segments_.take_changed());
    changed.insert(open_.begin(), open_.end());
    const segment_id checkpoint = catalog_.read().state().checkpoint_segment;
    if (const auto before = std::exchange(checkpoint_segment_, checkpoint); before != checkpoint) {
      read_all(before.value_or(segment_id{}));
    }
    for (const segment_id id : changed) {
      const index::segment_usage usage = catalog_.read().index().usage_of(id);
      enter(id, usage);
    }
  } catch (...) {
    // Some changes are now noted nowhere, so the next call starts afresh.
    checkpoint_segment_.reset();
    accounts_ = {};
    totals_ = {};
    open_ = unused_ = small_ = {};
    by_dead_share_.clear();
    throw;
  }
}

ledger_totals segment_ledger::totals() {
  const std::scoped_lock lock{mutex_};
  refresh();
  return totals_;
}

std::vector<segment_info> segment_ledger::unused() {
  const std::scoped_lock lock{mutex_};
  refresh();
  std::vector<segment_info> found;
  found.reserve(unused_.size());
  for (const segment_id id : unused_) {
    found.push_back(accounts_.find(id)->info);
  }
  return found;
}

std::optional<segment_info> segment_ledger::sparsest(double least_share, const filter& wanted) {
  const std::scoped_lock lock{mutex_};
  refresh();
  for (const auto& [share, id] : by_dead_share_) {
    if (share <= least_share) {
      break;
    }
    if (const segment_account& account = *accounts_.find(id); wanted(account)) {
      return account.info;
    }
  }
  return std::nullopt;
}

std::vector<segment_id> segment_ledger::small(std::size_t limit, const filter& wanted) {
  const std::scoped_lock lock{mutex_};
  refresh();
  std::vector<segment_id> found;
  for (auto next = small_.begin(); next != small_.end() && found.size() < limit; ++next) {
    if (wanted(*accounts_.find(*next))) {
      found.push_back(*next);
    }
  }
  return found;
}

}  // namespace pleat::fs
