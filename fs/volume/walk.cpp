#include "volume/walk.hpp"

#include <sys/stat.h>

#include <unordered_set>

namespace pleat::fs {
namespace {

constexpr std::size_t rows_at_once = 512;

}  // namespace

void walk(catalog& metadata, inode_id start, const walk_visitor& visit) {
  const inode_row top = metadata.read().inode(start);
  visit("", top);
  std::vector<std::pair<inode_id, std::string>> pending;
  if (S_ISDIR(top.mode)) {
    pending.emplace_back(start, "");
  }
  // A rename during the walk, or damage, could lead to a directory twice.
  std::unordered_set<inode_id> seen{start};
  while (!pending.empty()) {
    const auto [directory, prefix] = std::move(pending.back());
    pending.pop_back();
    for (entry_slot after{};;) {
      const auto entries = metadata.read().index().entries(directory, after, rows_at_once);
      for (const entry_row& entry : entries) {
        const auto row = metadata.read().find_inode(entry.inode);
        if (!row || (S_ISDIR(row->mode) && !seen.insert(row->id).second)) {
          continue;
        }
        visit(prefix + entry.name, *row);
        if (S_ISDIR(row->mode)) {
          pending.emplace_back(row->id, prefix + entry.name + '/');
        }
      }
      if (entries.size() < rows_at_once) {
        break;
      }
      after = entries.back().slot;
    }
  }
}

void walk_extents(catalog& metadata, inode_id file,
                  const std::function<void(const extent_row&)>& visit) {
  for (std::uint64_t offset = 0;;) {
    const auto extents = metadata.read().index().extents(file, offset, max_file_size, rows_at_once);
    for (const extent_row& extent : extents) {
      visit(extent);
    }
    if (extents.size() < rows_at_once) {
      return;
    }
    offset = extents.back().end();
  }
}

}  // namespace pleat::fs
