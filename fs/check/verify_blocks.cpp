#include "check/verify_blocks.hpp"

#include <fmt/core.h>

namespace pleat::fs {
namespace {

struct block_verdict {
  std::optional<std::string> damage;
  bool has_intact_headers = true;
};

block_verdict judge_block(segment_set& segments, const block_row& row) {
  try {
    static_cast<void>(load_block(segments, row));
    return {.has_intact_headers =
                segments.headers_are_intact(row.segment, row.offset, read_errors::as_zeros)};
  } catch (const std::system_error& failure) {
    if (is_shortage(failure)) {
      throw;
    }
    return {.damage = failure.what()};
  }
}

std::vector<block_source> pinned_blocks_after(store& target, block_id last) {
  constexpr std::size_t blocks_at_once = 64;
  const auto view = target.metadata().read();
  std::vector<block_source> blocks;
  for (const block_row& row : view.index().blocks(last, blocks_at_once)) {
    blocks.push_back({.row = row, .pin = target.segments().pin(row.segment)});
  }
  return blocks;
}

/// The kernel may still have a good copy of what the disk has lost.
void drop_caches(segment_set& segments) {
  for (const segment_info& info : segments.list()) {
    try {
      segments.drop_cache(info.name.id);
    } catch (const std::system_error&) {
      continue;  // It has gone since, or reading its blocks will say what is wrong.
    }
  }
}

}  // namespace

std::set<block_id> verify_blocks(store& target, check_report& report, const std::stop_token& stop,
                                 const progress_sink& progress) {
  const std::uint64_t dead_bytes = target.ledger().totals().dead_bytes;
  const std::uint64_t total_bytes = target.segments().total_bytes();
  std::uint64_t done_bytes = 0;
  std::set<block_id> damaged;
  std::set<segment_id> with_damaged_headers;
  drop_caches(target.segments());
  worker_pool workers{target.options().threads};
  for (block_id last{}; !stop.stop_requested();) {
    const std::vector<block_source> batch = pinned_blocks_after(target, last);
    if (batch.empty()) {
      break;
    }
    std::vector<block_verdict> verdicts(batch.size());
    workers.for_each(batch.size(), [&](std::size_t i) {
      verdicts[i] = judge_block(target.segments(), batch[i].row);
    });
    for (std::size_t i = 0; i < batch.size(); ++i) {
      const block_row& row = batch[i].row;
      if (verdicts[i].damage) {
        damaged.insert(row.id);
        report.problems.push_back(*verdicts[i].damage);
      } else if (!verdicts[i].has_intact_headers) {
        with_damaged_headers.insert(row.segment);
      }
      ++report.blocks;
      report.data_bytes += row.data_size;
      done_bytes += row.stored_size;
    }
    last = batch.back().row.id;
    progress(std::min(dead_bytes + done_bytes, total_bytes), total_bytes);
  }
  for (const segment_id segment : with_damaged_headers) {
    report.problems.push_back(
        (target.segments().is_archive() ? "a block" : fmt::format("segment {}", number(segment))) +
        " has a damaged header, but its data can be read");
  }
  return damaged;
}

}  // namespace pleat::fs
