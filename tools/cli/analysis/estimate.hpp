#pragma once

// Estimates from samples how large a directory would be as a store.

#include <map>

#include <pleat/codecs.hpp>

#include "analysis/survey.hpp"

namespace pleat::tool {

struct type_estimate {
  std::uint64_t logical_bytes = 0;
  std::uint64_t stored_bytes = 0;
};

/// What a settled store would take.
struct store_estimate {
  std::map<content, type_estimate> types;
  // Logical bytes that are in no type, and take no room.
  std::uint64_t duplicate_bytes = 0;
  std::uint64_t hole_bytes = 0;

  std::uint64_t metadata_bytes = 0;
  std::uint64_t sampled_bytes = 0;  ///< What was really compressed.
};

/// Reads a bounded amount, however large the tree. The same tree gives the same answer.
/// `complain` is called from several threads.
[[nodiscard]] store_estimate estimate_store(const survey& tree, level effort,
                                            const fs::log_sink& complain);

}  // namespace pleat::tool
