#pragma once

// Lists the real directory that is to be packed.

#include <filesystem>

#include "transfer/pack/source_tree.hpp"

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

/// Lists everything below `path`, in an order that depends on the names alone. A path that is no
/// directory stands for one that holds just that. What cannot be read is a problem, and is left
/// out.
[[nodiscard]] source_tree list_source(const std::filesystem::path& path, const exclusions& left_out,
                                      const transfer_options& options);

}  // namespace pleat::fs
