#pragma once

#include <filesystem>

#include "volume/directory_cursor.hpp"
#include "volume/transfer.hpp"

namespace pleat::fs {

/// What to leave out of a source, without a word.
struct exclusions {
  /// As tar's: each is tried on every tail of a path, or on the whole if it starts with "/" or
  /// "./".
  std::vector<std::string> globs;
  /// The output, if it lies in its own source.
  std::vector<file_identity> files;
  /// The directory and name that the output will replace. That file's other names are kept.
  std::optional<std::pair<file_identity, std::string>> replaced_name;
};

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

/// Lists everything below `path`, in an order that depends on the names alone. A path that is no
/// directory stands for one that holds just that. What cannot be read is a problem, and is left
/// out.
[[nodiscard]] source_tree list_source(const std::filesystem::path& path, const exclusions& left_out,
                                      const transfer_options& options);

}  // namespace pleat::fs
