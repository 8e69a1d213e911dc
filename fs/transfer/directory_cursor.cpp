#include "transfer/directory_cursor.hpp"

#include <fcntl.h>

#include "base/errors.hpp"

namespace pleat::fs {
namespace {

constexpr int passing_flags = O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;

}  // namespace

void directory_cursor::climb_to(std::size_t depth) {
  if (trail_.size() - depth >= depth) {
    trail_.clear();  // The way down from the root is shorter.
  }
  while (trail_.size() > depth) {
    current_ = unique_fd{::openat(current_.get(), "..", passing_flags)};
    trail_.pop_back();
    // If the directory has been moved, ".." may lead anywhere.
    struct stat status {};
    if (::fstat(current_.get(), &status) != 0 || identity_of(status) != trail_.back().identity) {
      trail_.clear();
    }
  }
}

int directory_cursor::go_to(node_id directory) {
  const auto is_on_trail = [&](node_id id) {
    const std::size_t depth = tree_[id].depth;
    return depth == 0 || (depth <= trail_.size() && trail_[depth - 1].directory == id);
  };
  node_id shared = directory;
  while (!is_on_trail(shared)) {
    shared = tree_[shared].parent;
  }
  climb_to(tree_[shared].depth);

  std::vector<node_id> way_down;
  for (node_id id = directory; !is_on_trail(id); id = tree_[id].parent) {
    way_down.push_back(id);
  }
  for (; !way_down.empty(); way_down.pop_back()) {
    unique_fd next{
        require_success(::openat(current(), tree_[way_down.back()].name.c_str(), passing_flags))};
    trail_.push_back({way_down.back(), identity_of(status_of(next.get()))});
    current_ = std::move(next);
  }
  return current();
}

}  // namespace pleat::fs
