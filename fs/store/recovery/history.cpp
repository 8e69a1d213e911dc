#include "store/recovery/history.hpp"

#include <fmt/core.h>

#include <ctime>
#include <map>

#include "disk/quarantine.hpp"
#include "disk/zero_filling_file.hpp"

namespace pleat::fs {
namespace {

bool is_fork(segment_set& segments, const logged_record& before, const logged_record& after) {
  if (after.id() < before.id() || !before.links || !after.links) {
    return after.id() < before.id();
  }
  // After a crash, a record takes the place of a torn one.
  if (after.id() == before.id()) {
    return after.links->previous_checksum != before.links->previous_checksum;
  }
  if (after.links->previous_checksum == 0) {
    return false;  // Repair went on from a broken log.
  }
  if (after.id() == successor(before.id())) {
    return after.links->previous_checksum != before.links->checksum;
  }
  const state_row earlier = state_in(segments, before);
  const state_row later = state_in(segments, after);
  return later.next_number < earlier.next_number || later.next_block < earlier.next_block;
}

/// Finds the file that holds a block. A log segment and a data segment may have the same number.
class block_finder {
 public:
  block_finder(io::disk& disk, const store_uuid& uuid, block_test test)
      : disk_{disk}, uuid_{uuid}, test_{test} {
    for (const io::file_info& file : disk.list()) {
      sizes_[file.name] = file.size;
    }
  }

  std::optional<segment_name> find(const block_row& row) {
    for (const segment_kind kind : {segment_kind::log, segment_kind::data}) {
      const segment_name name{row.segment, kind};
      const auto file = sizes_.find(to_string(name));
      if (file != sizes_.end() && file->second >= row.offset + row.stored_size &&
          (test_ == block_test::size || has_frame(file->first, row))) {
        return name;
      }
    }
    return std::nullopt;
  }

 private:
  bool has_frame(const std::string& name, const block_row& row) {
    zero_filling_file file{disk_.open(name, io::open_mode::existing)};
    return frame_at(file, {uuid_, row.segment, row.offset}) ==
           frame{frame_kind::block, number(row.id), row.segment, row.offset, row.stored_size};
  }

  io::disk& disk_;
  const store_uuid uuid_;
  const block_test test_;
  std::map<std::string, std::uint64_t> sizes_;
};

/// Follows the blocks and the times of a store through its records.
class state_tracker {
 public:
  explicit state_tracker(block_finder& finder) : finder_{finder} {}

  void apply(const change& what) {
    if (const auto* block = std::get_if<block_row>(&what)) {
      forget(block->id);
      if (const auto name = finder_.find(*block)) {
        found_.emplace(block->id, *name);
      } else {
        missing_.insert(block->id);
      }
    } else if (const auto* drop = std::get_if<drop_block>(&what)) {
      forget(drop->id);
    } else if (const auto* inode = std::get_if<inode_row>(&what)) {
      last_change_ = std::max(last_change_, inode->ctime);
    }
  }

  [[nodiscard]] bool has_all_blocks() const { return missing_.empty(); }

  /// `run` holds the records that were applied.
  [[nodiscard]] store_state state_after(std::span<const logged_record> run) const {
    store_state state{run.back(), {}, last_change_, has_all_blocks()};
    for (const logged_record& record : run) {
      state.files.insert(to_string({record.where.segment, segment_kind::log}));
    }
    for (const auto& [id, name] : found_) {
      state.files.insert(to_string(name));
    }
    return state;
  }

 private:
  void forget(block_id id) {
    found_.erase(id);
    missing_.erase(id);
  }

  block_finder& finder_;
  std::map<block_id, segment_name> found_;
  std::set<block_id> missing_;
  timestamp last_change_;
};

}  // namespace

diverged_histories::diverged_histories()
    : error{
          "it holds two histories that have diverged, as when one copy of a store is copied over "
          "another; pleat check --repair recovers the newer one and keeps the other"} {}

void require_no_fork(segment_set& segments, std::span<const logged_record> records) {
  for (std::size_t i = 1; i < records.size(); ++i) {
    if (is_fork(segments, records[i - 1], records[i])) {
      throw diverged_histories{};
    }
  }
}

std::vector<logged_record> chain_up_to(std::span<const logged_record> records, std::size_t last) {
  std::vector<logged_record> chain{records[last]};
  for (std::size_t i = last; i-- > 0;) {
    if (records[i].leads_to(chain.back())) {
      chain.push_back(records[i]);
    }
  }
  std::ranges::reverse(chain);
  return chain;
}

bool can_be_replayed(segment_set& segments, std::span<const logged_record> chain) {
  return chain.back().links &&
         chain.front().id() <= state_in(segments, chain.back()).checkpoint_record;
}

store_state latest_state(io::disk& disk, segment_set& segments,
                         std::span<const logged_record> chain, block_test test) {
  block_finder finder{disk, segments.uuid(), test};
  std::size_t count = chain.size();
  state_tracker all{finder};
  for (std::size_t i = 0; i < chain.size(); ++i) {
    const std::vector<change> changes = read_changes(segments, chain[i]);
    for (const change& each : changes) {
      all.apply(each);
    }
    const auto* counters = changes.empty() ? nullptr : std::get_if<state_row>(&changes.back());
    if (all.has_all_blocks() && counters != nullptr &&
        chain.front().id() <= counters->checkpoint_record) {
      count = i + 1;
    }
  }
  const auto run =
      records_from(chain.first(count), state_in(segments, chain[count - 1]).checkpoint_record);
  state_tracker chosen{finder};
  for (const logged_record& record : run) {
    for (const change& each : read_changes(segments, record)) {
      chosen.apply(each);
    }
  }
  return chosen.state_after(run);
}

std::vector<std::string> keep_only(io::disk& disk, segment_set& segments,
                                   const store_state& state) {
  // From the end backwards, so that an interruption leaves a log with no gap.
  std::vector<std::string> kept;
  for (const segment_name& name : segments_on(disk)) {
    if (!state.files.contains(to_string(name))) {
      kept.push_back(set_aside(disk, to_string(name)));
    }
  }
  const frame& end = state.last_record.where;
  const std::string last_log = to_string({end.segment, segment_kind::log});
  if (disk.open(last_log, io::open_mode::existing)->size() > end.end()) {
    kept.push_back(cut_short(disk, last_log, end.end()));
  }
  segments.list_again();
  return kept;
}

std::string describe(const store_state& state) {
  const std::time_t seconds = state.last_change.seconds;
  std::tm parts{};
  std::string time(64, '\0');
  ::gmtime_r(&seconds, &parts);
  time.resize(std::strftime(time.data(), time.size(), "%F %T UTC", &parts));
  return fmt::format("record {}, last changed {}", number(state.last_record.id()), time);
}

}  // namespace pleat::fs
