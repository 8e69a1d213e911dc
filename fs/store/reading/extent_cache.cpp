#include "store/reading/extent_cache.hpp"

namespace pleat::fs {

std::optional<extent_cache::mapping> extent_cache::find(inode_id file, byte_range range) const {
  const std::shared_lock lock{mutex_};
  const std::uint64_t version = catalog_.version_of(file);
  mapping found;
  for (auto next = entries_.upper_bound({file, range.begin}); next != entries_.end(); ++next) {
    const entry& known = next->second;
    if (known.file.id != file || known.version != version || known.extent.offset > range.begin) {
      break;
    }
    found.file = known.file;
    found.extents.push_back(clip(known.extent, range));
    range.begin = known.extent.end();
    if (range.begin >= std::min(range.end, known.file.size)) {
      return found;
    }
  }
  return std::nullopt;
}

void extent_cache::remember(const catalog::view& /*view*/, const file_sizes& file,
                            std::span<const extent_row> extents) {
  constexpr std::size_t most_entries = 16'384;
  const std::scoped_lock lock{mutex_};
  if (entries_.size() >= most_entries) {
    entries_.clear();
  }
  for (const extent_row& extent : extents) {
    const std::pair key{file.id, extent.end()};
    const auto after =
        entries_.erase(entries_.upper_bound({file.id, extent.offset}), entries_.upper_bound(key));
    entries_.emplace_hint(after, key, entry{extent, file, catalog_.version_of(file.id)});
  }
}

}  // namespace pleat::fs
