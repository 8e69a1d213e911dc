#pragma once

// The extended attributes by which a user chooses how a file or a directory is compressed.

#include <unordered_map>

#include <pleat/codecs.hpp>

#include "store/catalog.hpp"

namespace pleat::fs {

inline constexpr std::string_view codec_xattr_name = "user.pleat.codec";
inline constexpr std::string_view level_xattr_name = "user.pleat.level";
inline constexpr std::string_view access_xattr_name = "user.pleat.access";

[[nodiscard]] inline bool is_override_name(std::string_view name) {
  return name == codec_xattr_name || name == level_xattr_name || name == access_xattr_name;
}

/// What these attributes ask of a file's data. Each comes from the file, or else from the nearest
/// directory above it that has it.
struct coding_override {
  std::optional<pleat::codec> codec;
  std::optional<pleat::level> level;
  /// The data is read at random, so it needs small blocks that decode quickly.
  bool is_random = false;

  [[nodiscard]] options over(const options& usual) const;
  /// As a block's row has it. Zero is none.
  [[nodiscard]] std::uint16_t packed() const;
  [[nodiscard]] static coding_override unpack(std::uint16_t packed);
};

[[nodiscard]] inline bool is_for_random_access(const block_row& row) {
  return coding_override::unpack(row.overrides).is_random;
}

/// Refuses with EINVAL if `name` is one of them and `value` means nothing.
void require_valid_override(std::string_view name, std::string_view value);

/// Finds files' overrides. It remembers those of directories, so it should not live long.
class override_finder {
 public:
  [[nodiscard]] coding_override of(const catalog::view& view, inode_id file);

 private:
  std::unordered_map<inode_id, coding_override> directories_;
};

}  // namespace pleat::fs
