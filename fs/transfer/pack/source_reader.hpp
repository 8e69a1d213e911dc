#pragma once

// Reads the files that are being packed, and notices when they have changed.

#include "transfer/pack/source_tree.hpp"

namespace pleat::fs {

struct opened_file {
  unique_fd descriptor;
  struct stat status;
};

/// Follows no link, and never waits on a pipe that has taken the file's name.
[[nodiscard]] opened_file open_regular_file(int directory, const std::string& name);

/// Reads the files of a source, which may have changed since they were listed. It keeps the last
/// one open. Failures throw their cause, with no path.
class source_reader {
 public:
  /// What to say of a file that was taken along, but perhaps not as it ever was.
  static constexpr std::string_view changed = "it changed while it was being packed";

  explicit source_reader(source_tree& source)
      : source_{source}, cursor_{source.tree, source.root.get()} {}

  /// Appends exactly those bytes to `out`.
  void read(node_id file, byte_range range, bytes& out);
  [[nodiscard]] bool has_changed(node_id file);
  /// Lists a file anew if it has changed, and says whether it had.
  bool refresh(node_id file);

 private:
  int open(node_id file);

  source_tree& source_;
  directory_cursor cursor_;
  node_id open_file_ = root_node;
  unique_fd descriptor_;
};

}  // namespace pleat::fs
