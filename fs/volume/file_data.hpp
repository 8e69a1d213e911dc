#pragma once

// The operations behind read, write, fallocate, copy_file_range and lseek.

#include "store/access_map.hpp"
#include "store/store.hpp"
#include "volume/prefetcher.hpp"

namespace pleat::fs {

enum class size_rule { keep, extend };

/// The bytes of regular files. Nothing here changes a time: the kernel's writeback cache owns
/// mtime, and a write may arrive after the time that belongs to it was set.
///
/// Thread-safe. A call is atomic unless its range has hundreds of extents: then it goes in slices.
class file_data {
 public:
  file_data(store& storage, heat_map& heat, access_map& access)
      : catalog_{storage.metadata()},
        buffer_{storage.buffer()},
        blocks_{storage.blocks()},
        space_{storage.space()},
        heat_{heat},
        access_{access},
        incomplete_files_{storage.recovered().incomplete_files},
        recent_extents_{catalog_},
        prefetcher_{catalog_, blocks_} {}

  /// Returns the bytes read, which are fewer than asked only at the end of the file.
  std::size_t read(inode_id id, std::uint64_t offset, byte_span out);
  void write(inode_id id, std::uint64_t offset, byte_view data);
  /// Refuses as a write of `size` bytes would, for lack of room or on a read-only volume.
  void require_room(std::uint64_t size) { static_cast<void>(space_.admit(size)); }

  /// Grows the file to at least `size`, with a hole.
  void extend(inode_id id, std::uint64_t size);
  /// Makes a range read as zeros, and frees it.
  void punch(inode_id id, std::uint64_t offset, std::uint64_t length, size_rule size);
  /// Removes a range, which must end before the file does, and moves the rest down. This and
  /// the next refuse with EOPNOTSUPP to move thousands of extents.
  void collapse_range(inode_id id, std::uint64_t offset, std::uint64_t length);
  /// Moves the bytes from `offset` on, which must be within the file, up to make a hole.
  void insert_range(inode_id id, std::uint64_t offset, std::uint64_t length);

  /// Makes a range of `to` share the bytes of a range of `from`. What lies past the end of `from`
  /// counts as a hole. Returns how much was done, which is never zero unless `length` is.
  std::uint64_t clone(inode_id from, std::uint64_t from_offset, inode_id to,
                      std::uint64_t to_offset, std::uint64_t length);

  /// As SEEK_DATA and SEEK_HOLE; empty where those give ENXIO.
  [[nodiscard]] std::optional<std::uint64_t> next_data(inode_id id, std::uint64_t offset);
  [[nodiscard]] std::optional<std::uint64_t> next_hole(inode_id id, std::uint64_t offset);

 private:
  /// Takes no lock of the catalog. Gives nothing unless all the bytes are cached.
  std::optional<std::size_t> read_cached(inode_id id, std::uint64_t offset, byte_span out);
  void note_read(const file_sizes& file, byte_range range, read_cost cost);
  std::size_t read_slice(inode_id id, std::uint64_t offset, byte_span out, bool& has_more);
  static std::uint64_t clone_slice(catalog::edit edit, inode_id from, byte_range source,
                                   inode_id to, std::uint64_t to_offset);
  /// Calls `change(edit, file, slice)` for each slice of `range`, and puts the file's row.
  template <typename Change>
  void in_slices(inode_id id, byte_range range, Change change);

  catalog& catalog_;
  write_buffer& buffer_;
  block_reader& blocks_;
  reclaimer& space_;
  heat_map& heat_;
  access_map& access_;
  /// Where these have no extents, they have lost their data.
  const std::unordered_set<inode_id>& incomplete_files_;
  extent_cache recent_extents_;
  prefetcher prefetcher_;
};

}  // namespace pleat::fs
