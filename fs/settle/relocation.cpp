#include "settle/relocation.hpp"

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

bool relocation::repoint(catalog::edit& edit, const extent_row& extent, const moves& moved) {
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
    return false;
  }
  if (reached < old.end) {
    parts.push_back(part_at(reached, old.end));
  }
  edit.put(drop_extents{extent.inode, extent.offset, 1});
  mark_for_review(edit, extent.block);
  for (const extent_row& part : parts) {
    if (part.block == extent.block) {
      edit.put(part);  // Joining could swallow an extent that is still to be repointed.
    } else {
      insert_extent(edit, part);
      mark_for_review(edit, part.block);
    }
  }
  return true;
}

bool relocation::repoint_all(catalog& metadata, index_saver& saver, block_id block,
                             const moves& moved) {
  bool has_changed = false;
  bool has_let_go = false;
  for (extent_row last;; has_let_go = true) {
    saver.save_if_due();
    auto edit = metadata.write_slice();
    const auto extents = edit.index().extents_in(block, last, changes_per_slice);
    for (const extent_row& extent : extents) {
      has_changed |= repoint(edit, extent, moved);
    }
    if (extents.size() < changes_per_slice) {
      // Between two slices, a clone may have put an extent behind the place that we had reached.
      return has_changed && has_let_go;
    }
    last = extents.back();
  }
}

void relocation::apply(catalog& metadata, index_saver& saver) const {
  for (const auto& [old_block, moved] : by_old_block_) {
    while (repoint_all(metadata, saver, old_block, moved)) {
    }
  }
}

}  // namespace pleat::fs
