#pragma once

// The listing of a real directory that is being packed, which is called the source.

#include "transfer/directory_cursor.hpp"
#include "transfer/options.hpp"

namespace pleat::fs {

[[nodiscard]] inline timestamp modification_time(const struct stat& status) {
  return {status.st_mtim.tv_sec, static_cast<std::uint32_t>(status.st_mtim.tv_nsec)};
}

/// The attributes that an archive keeps. A regular file is taken to have no holes.
[[nodiscard]] inode_row attributes_in(const struct stat& status);

/// A real directory, as it was when it was listed.
struct source_tree {
  unique_fd root;
  manifest tree;
  /// Where the files that have holes have their data.
  std::unordered_map<node_id, std::vector<byte_range>> data_ranges;

  /// Takes the attributes of a regular file, and finds its holes.
  void describe_file(node_id file, int descriptor, const struct stat& status);
  /// The parts of a regular file's data that lie within `window`.
  [[nodiscard]] std::vector<byte_range> data_in(node_id file, byte_range window) const;
  /// Where its first data from `offset` on is; its size if there is none.
  [[nodiscard]] std::uint64_t next_data(node_id file, std::uint64_t offset) const;
  /// The bytes outside holes, in all the files.
  [[nodiscard]] std::uint64_t data_size() const;
};

}  // namespace pleat::fs
