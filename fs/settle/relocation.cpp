#include "settle/relocation.hpp"

#include <set>

namespace pleat::fs {

void relocation::add(std::span<const block_range> from, std::span<const block_range> to) {
  auto target = to.begin();
  std::uint32_t target_used = 0;
  for (const block_range& source : from) {
    for (std::uint32_t done = 0; done < source.length;) {
      const std::uint32_t length = std::min(source.length - done, target->length - target_used);
      by_old_block_[source.block][source.offset + done] = {target->block,
                                                           target->offset + target_used, length};
      done += length;
      target_used += length;
      if (target_used == target->length) {
        ++target;
        target_used = 0;
      }
    }
  }
}

void relocation::repoint(catalog::edit& edit, const extent_row& extent, const moves& moved) {
  const byte_range old = range_of(extent).span();
  const auto part_at = [&](std::uint64_t begin, std::uint64_t end) {
    return clip(extent, {extent.offset + (begin - old.begin), extent.offset + (end - old.begin)});
  };
  std::vector<extent_row> parts;
  std::uint64_t reached = old.begin;
  auto next = moved.upper_bound(extent.block_offset);
  for (next = next == moved.begin() ? next : std::prev(next);
       next != moved.end() && next->first < old.end; ++next) {
    const auto& [start, target] = *next;
    const std::uint64_t begin = std::max<std::uint64_t>(start, old.begin);
    const std::uint64_t end = std::min<std::uint64_t>(start + target.length, old.end);
    if (begin >= end) {
      continue;
    }
    if (begin > reached) {
      parts.push_back(part_at(reached, begin));
    }
    parts.push_back(part_at(begin, end));
    parts.back().block = target.block;
    parts.back().block_offset = static_cast<std::uint32_t>(target.offset + (begin - start));
    reached = end;
  }
  if (parts.empty()) {
    return;
  }
  if (reached < old.end) {
    parts.push_back(part_at(reached, old.end));
  }
  edit.put(drop_extents{extent.inode, extent.offset, 1});
  for (const extent_row& part : parts) {
    if (part.block == extent.block) {
      edit.put(part);  // Joining could swallow an extent that is still to be repointed.
    } else {
      insert_extent(edit, part);
    }
  }
}

void relocation::apply(catalog& metadata) const {
  for (const auto& [old_block, moved] : by_old_block_) {
    auto edit = metadata.write();
    for (const extent_row& extent : edit.index().extents_in(old_block)) {
      repoint(edit, extent, moved);
    }
    std::set<block_id> affected{old_block};
    for (const auto& [start, target] : moved) {
      affected.insert(target.block);
    }
    for (const block_id block : affected) {
      mark_for_review(edit, block);
    }
  }
}

}  // namespace pleat::fs
