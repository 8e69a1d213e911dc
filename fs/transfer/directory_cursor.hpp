#pragma once

// Opens directories of the host safely while packing or unpacking.

#include "archive/manifest.hpp"
#include "base/unique_fd.hpp"
#include "transfer/real_files.hpp"

namespace pleat::fs {

/// Moves about the real directories that a manifest describes. It goes a name at a time and never
/// through a symbolic link, so it stays below its root, and paths may be of any length. It holds
/// one descriptor.
class directory_cursor {
 public:
  /// Both must outlive it.
  directory_cursor(const manifest& tree, int root) : tree_{tree}, root_{root} {}

  /// A descriptor for the "at" calls, valid until the next call. Throws if there is no way there.
  [[nodiscard]] int go_to(node_id directory);

 private:
  struct step {
    node_id directory;
    file_identity identity;
  };

  [[nodiscard]] int current() const { return trail_.empty() ? root_ : current_.get(); }
  void climb_to(std::size_t depth);

  const manifest& tree_;
  const int root_;
  unique_fd current_;
  std::vector<step> trail_;  ///< From below the root down to `current_`.
};

}  // namespace pleat::fs
