#pragma once

// The operations behind stat, chmod, chown, truncate, utimes and the xattr calls.

#include "store/reclaimer.hpp"

namespace pleat::fs {

struct attribute_change {
  std::optional<std::uint32_t> mode;  ///< The type bits are ignored.
  std::optional<std::uint32_t> uid;
  std::optional<std::uint32_t> gid;
  std::optional<std::uint64_t> size;
  std::optional<timestamp> atime;
  std::optional<timestamp> mtime;
  std::optional<timestamp> ctime;  ///< Now, if empty.
};

enum class xattr_mode { create_or_replace, create, replace };

/// Whether setting an ACL clears the setgid bit, as it must for a caller outside the file's group.
enum class setgid_rule { keep, clear };

/// Inodes' attributes, the extended ones too. Permissions are for the caller to check.
///
/// Thread-safe.
class attributes {
 public:
  attributes(catalog& metadata, reclaimer& space) : catalog_{metadata}, space_{space} {}

  [[nodiscard]] inode_row get(inode_id id) { return catalog_.read().inode(id); }
  inode_row set(inode_id id, const attribute_change& wanted);
  void clear_mode_bits(inode_id id, std::uint32_t bits);

  [[nodiscard]] std::optional<std::string> get_xattr(inode_id id, std::string_view name);
  [[nodiscard]] std::vector<std::string> list_xattrs(inode_id id);
  void set_xattr(inode_id id, std::string_view name, std::string_view value,
                 xattr_mode mode = xattr_mode::create_or_replace,
                 setgid_rule setgid = setgid_rule::keep);
  void remove_xattr(inode_id id, std::string_view name);

 private:
  /// Gives nothing if the file is to be cut by more than a slice, and has only been cut by one.
  static std::optional<inode_row> set_or_cut(catalog::edit edit, inode_id id,
                                             const attribute_change& wanted);

  catalog& catalog_;
  reclaimer& space_;
};

}  // namespace pleat::fs
