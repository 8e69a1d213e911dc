#pragma once

// The result of a check or a repair.

#include <string>
#include <vector>

#include "base/range_set.hpp"

namespace pleat::fs {

struct damaged_file {
  std::string path;  ///< From the volume's root.
  std::vector<byte_range> ranges;
};

struct check_report {
  bool is_archive = false;
  /// What repair did, and what it could not save.
  std::vector<std::string> repairs;
  /// What is wrong with the store, a line each.
  std::vector<std::string> problems;
  /// The bytes that read as EIO, once for each name of their file.
  std::vector<damaged_file> damaged_files;
  /// How many more there are, once that list has grown too long.
  std::uint64_t unlisted_files = 0;
  /// Repair mended the store, but some changes or data were gone for good.
  bool has_lost_data = false;
  std::uint64_t blocks = 0;
  std::uint64_t data_bytes = 0;

  [[nodiscard]] bool is_clean() const {
    return problems.empty() && damaged_files.empty() && !has_lost_data;
  }
};

}  // namespace pleat::fs
