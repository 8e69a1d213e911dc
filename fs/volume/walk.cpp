#include "volume/walk.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <unordered_set>

namespace pleat::fs {
namespace {

constexpr std::size_t rows_at_once = 512;

/// A directory that the walk is in.
class listing_in_progress {
 public:
  listing_in_progress(inode_id directory, std::size_t path_size)
      : directory_{directory}, path_size_{path_size} {}

  [[nodiscard]] std::size_t path_size() const { return path_size_; }

  std::optional<entry_row> next(catalog& metadata, walk_order order) {
    if (rest_.empty() && has_more_) {
      do {
        auto more = metadata.read().index().entries(directory_, after_, rows_at_once);
        has_more_ = more.size() == rows_at_once;
        after_ = more.empty() ? after_ : more.back().slot;
        std::ranges::move(more, std::back_inserter(rest_));
      } while (has_more_ && order == walk_order::by_name);
      if (order == walk_order::by_name) {
        std::ranges::sort(rest_, {}, &entry_row::name);
      }
      std::ranges::reverse(rest_);
    }
    if (rest_.empty()) {
      return std::nullopt;
    }
    entry_row entry = std::move(rest_.back());
    rest_.pop_back();
    return entry;
  }

 private:
  inode_id directory_;
  std::size_t path_size_;
  std::vector<entry_row> rest_;  ///< The next is last.
  entry_slot after_{};
  bool has_more_ = true;
};

}  // namespace

void walk(catalog& metadata, inode_id start, const walk_visitor& visit, walk_order order) {
  std::string path;
  std::vector<listing_in_progress> above;
  const auto step_to = [&](std::string_view name, const inode_row& row) {
    if (visit({path, name, above.size(), row}) == descent::enter && S_ISDIR(row.mode)) {
      above.emplace_back(row.id, path.size());
    }
  };
  const inode_row top = metadata.read().inode(start);
  step_to("", top);
  // A rename during the walk, or damage, could lead to a directory twice.
  std::unordered_set<inode_id> seen{start};
  while (!above.empty()) {
    const auto entry = above.back().next(metadata, order);
    if (!entry) {
      above.pop_back();
      continue;
    }
    const auto row = metadata.read().find_inode(entry->inode);
    if (row && (!S_ISDIR(row->mode) || seen.insert(row->id).second)) {
      path.resize(above.back().path_size());
      path.append(path.empty() ? "" : "/").append(entry->name);
      step_to(entry->name, *row);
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
