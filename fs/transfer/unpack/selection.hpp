#pragma once

// Decides which names to unpack when the user has asked for certain paths.

#include <deque>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace pleat::fs {

/// Chosen paths, with all below them and the directories above them, matched a name at a time.
class selection {
 public:
  /// How a path stands to the chosen ones. The default is that it has nothing to do with them.
  struct match {
    bool is_within = false;             ///< It is one of them, or below one.
    std::optional<std::size_t> prefix;  ///< One of them starts with it.

    [[nodiscard]] bool is_chosen() const { return is_within || prefix; }
  };

  /// With no paths, everything.
  explicit selection(std::span<const std::string> paths = {});

  [[nodiscard]] match root() const { return {prefixes_.front().is_chosen, 0}; }
  [[nodiscard]] match step(const match& directory, std::string_view name);

  /// The chosen paths that no step has led to.
  [[nodiscard]] std::vector<std::string> unmatched() const;

 private:
  struct path_prefix {
    bool is_chosen = false;
    std::optional<std::string> unmatched_path;
    std::map<std::string, std::size_t, std::less<>> longer;
  };

  std::deque<path_prefix> prefixes_{1};
};

}  // namespace pleat::fs
