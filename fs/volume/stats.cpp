#include "volume/stats.hpp"

#include <sys/stat.h>

#include <unordered_set>

#include <pleat/codecs.hpp>

#include "store/overrides.hpp"
#include "volume/walk.hpp"

namespace pleat::fs {

void volume_stats::count(std::uint32_t mode, std::uint64_t size) {
  directories += S_ISDIR(mode) ? 1 : 0;
  if (S_ISREG(mode)) {
    ++files;
    logical_bytes += std::min(size, UINT64_MAX - logical_bytes);
  }
}

volume_stats gather_stats(catalog& metadata, inode_id start) {
  volume_stats stats;
  std::map<block_id, std::uint64_t> bytes_by_block;
  std::unordered_set<inode_id> linked;
  walk(metadata, start, [&](const walk_step& step) {
    const inode_row& row = step.row;
    if (S_ISREG(row.mode) && row.links > 1 && !linked.insert(row.id).second) {
      return descent::skip;
    }
    stats.count(row.mode, row.size);
    if (row.allocated > 0) {
      walk_extents(metadata, row.id, [&](const extent_row& extent) {
        bytes_by_block[extent.block] += extent.length;
      });
    }
    return descent::enter;
  });

  for (const auto& [id, logical_bytes] : bytes_by_block) {
    const auto row = metadata.read().index().block(id);
    if (!row || row->state == block_state::fresh || row->state == block_state::provisional) {
      stats.unsettled_bytes += logical_bytes;
    }
    if (!row) {
      continue;
    }
    stats.random_access_bytes += is_for_random_access(*row) ? logical_bytes : 0;
    const std::uint64_t live = std::max(row->live_bytes(), 1U);
    const std::uint64_t share = row->stored_size * std::min(logical_bytes, live) / live;
    codec_stats& of_codec = stats.codecs[std::string{name_of(codec{row->codec})}];
    of_codec.logical_bytes += logical_bytes;
    of_codec.stored_bytes += share;
    stats.stored_bytes += share;
  }
  return stats;
}

}  // namespace pleat::fs
