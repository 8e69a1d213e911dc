#pragma once

// Checks that the two copies of the metadata, the log and the index, are intact and agree.

#include "store/store.hpp"

namespace pleat::fs {

/// What is wrong with a volume's two copies of its metadata, a line for each fault.
struct structure_faults {
  /// The index cannot be read, or says something else than an intact log.
  std::vector<std::string> index;
  /// The last checkpoint and the records after it are not all there.
  std::vector<std::string> log;
  /// The rows break their invariants.
  std::vector<std::string> rows;
};

/// Checks the index, replays the log beside it and compares the two. It works on a snapshot, so
/// nobody waits. After `stop` it reports nothing. Of an archive, it reads the records again.
[[nodiscard]] structure_faults check_structure(store& target, const std::stop_token& stop = {});

}  // namespace pleat::fs
