#include "transfer/unpack/selection.hpp"

#include "base/paths.hpp"

namespace pleat::fs {

selection::selection(std::span<const std::string> paths) {
  prefixes_.front().is_chosen = paths.empty();
  for (const std::string& path : paths) {
    std::size_t at = 0;
    for (const std::string& name : split_path(path)) {
      at = prefixes_[at].longer.try_emplace(name, prefixes_.size()).first->second;
      prefixes_.resize(std::max(prefixes_.size(), at + 1));
    }
    prefixes_[at].is_chosen = true;
    prefixes_[at].unmatched_path = at == 0 ? std::nullopt : std::optional{path};
  }
}

selection::match selection::step(const match& directory, std::string_view name) {
  if (directory.prefix) {
    const auto& longer = prefixes_[*directory.prefix].longer;
    if (const auto found = longer.find(name); found != longer.end()) {
      prefixes_[found->second].unmatched_path.reset();
      return {directory.is_within || prefixes_[found->second].is_chosen, found->second};
    }
  }
  return {directory.is_within};
}

std::vector<std::string> selection::unmatched() const {
  std::vector<std::string> paths;
  for (const path_prefix& each : prefixes_) {
    if (each.unmatched_path) {
      paths.push_back(*each.unmatched_path);
    }
  }
  return paths;
}

}  // namespace pleat::fs
