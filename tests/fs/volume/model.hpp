#pragma once

// A filesystem too simple to be wrong, and random operations to run on it and on a volume alike.

#include <random>

#include "support/test_store.hpp"

namespace pleat::testing {

struct model {
  struct node {
    std::uint32_t mode = 0;
    std::string data;   ///< Or a symbolic link's target.
    std::string holes;  ///< For each byte of a file, 'h' or 'd'.
    std::map<std::string, std::string> xattrs;
  };

  std::map<std::string, int> paths;
  std::map<int, node> nodes;
  int next_node = 0;
};

[[nodiscard]] inline bool is_below(std::string_view path, const std::string& directory) {
  return path.starts_with(directory + '/');
}

/// A line for each path, with all that the model knows of it. Equal trees give equal text.
[[nodiscard]] std::string describe(const model& state);
[[nodiscard]] std::string describe(test_store& store);

struct operation {
  std::string name;
  /// Returns false, changing nothing, if the operation should be refused.
  std::function<bool(model&)> predict;
  std::function<void(test_store&)> perform;
  /// Everything is durable once it has returned.
  bool syncs = false;
};

/// One operation that suits `state`, or a few that belong together.
[[nodiscard]] std::vector<operation> random_operations(const model& state, std::mt19937_64& random);

/// The value of an environment variable, for longer runs and for replaying a seed.
[[nodiscard]] std::uint64_t setting(const char* name, std::uint64_t usual);

}  // namespace pleat::testing
