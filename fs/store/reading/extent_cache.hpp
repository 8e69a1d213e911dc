#pragma once

// Remembers where the bytes that were read lately are, so that reading on needs no catalog's lock.

#include <shared_mutex>

#include "store/extent_map.hpp"

namespace pleat::fs {

/// The sizes that a reader needs of a file.
struct file_sizes {
  inode_id id{};
  std::uint64_t size = 0;
  std::uint64_t allocated = 0;
};

/// An entry holds until its file changes in any way. Thread-safe.
class extent_cache {
 public:
  struct mapping {
    file_sizes file;
    std::vector<extent_row> extents;  ///< Clipped to the range, which they fill to the file's end.
  };

  explicit extent_cache(const catalog& metadata) : catalog_{metadata} {}

  /// Gives nothing unless it knows the extent of every byte.
  [[nodiscard]] std::optional<mapping> find(inode_id file, byte_range range) const;
  void remember(const catalog::view& view, const file_sizes& file,
                std::span<const extent_row> extents);

 private:
  struct entry {
    extent_row extent;
    file_sizes file;
    std::uint64_t version;
  };

  const catalog& catalog_;
  mutable std::shared_mutex mutex_;
  /// By the file and the extent's end.
  std::map<std::pair<inode_id, std::uint64_t>, entry> entries_;
};

}  // namespace pleat::fs
