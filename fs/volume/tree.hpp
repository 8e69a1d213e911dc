#pragma once

// The operations behind lookup, create, link, unlink, rename and readdir.

#include "base/chunked_map.hpp"
#include "store/reclaimer.hpp"

namespace pleat::fs {

struct new_inode {
  std::uint32_t mode;  ///< With its type.
  std::uint32_t uid = 0;
  std::uint32_t gid = 0;
  std::uint32_t umask = 0;  ///< Gives way to the directory's default ACL.
  std::uint64_t device = 0;
  std::string target;
};

enum class rename_mode { replace, no_replace, exchange };

/// Directories and the names in them. Permissions are for the caller to check.
///
/// Each inode that a call returns is referenced once more, until `forget`. An inode that loses its
/// last name lives on, as an orphan, while it is referenced.
///
/// Thread-safe.
class tree {
 public:
  tree(catalog& metadata, reclaimer& space) : catalog_{metadata}, space_{space} {}

  [[nodiscard]] std::optional<inode_row> lookup(inode_id parent, std::string_view name);
  /// Finds an inode by its number alone.
  [[nodiscard]] std::optional<inode_row> reference(inode_id id);
  /// Takes no reference.
  [[nodiscard]] std::optional<inode_id> find(inode_id parent, std::string_view name);
  /// The name that an inode was given last, if it still has it.
  [[nodiscard]] std::optional<entry_row> last_name_of(inode_id id);

  enum class remains { referenced, named, deleted };
  remains forget(inode_id id, std::uint64_t references = 1);

  inode_row create(inode_id parent, std::string_view name, const new_inode& wanted);
  inode_row link(inode_id id, inode_id parent, std::string_view name);
  /// Makes an orphan, which is no directory and inherits nothing, for `give_name`.
  [[nodiscard]] inode_id create_unnamed(const new_inode& wanted);
  /// As `link`, but it takes no reference, takes an orphan too, and replaces what is no directory.
  void give_name(inode_id id, inode_id parent, std::string_view name);
  void unlink(inode_id parent, std::string_view name);
  void remove_directory(inode_id parent, std::string_view name);
  /// A `whiteout` is made under the old name in the same step, as overlayfs needs.
  void rename(inode_id from_parent, std::string_view from_name, inode_id to_parent,
              std::string_view to_name, rename_mode mode = rename_mode::replace,
              const std::optional<new_inode>& whiteout = std::nullopt);

  enum class listed { no_room, taken, taken_with_reference };
  /// Must be quick, and must not call the volume.
  using list_visitor = std::function<listed(const entry_row&, const inode_row&)>;

  /// Visits a directory's entries after the slot `after`, "." and ".." first and never
  /// referenced, until there is no room. Names made since a listing began at slot zero are left
  /// out, so that a program that creates a file for each one it finds comes to an end.
  void list(inode_id directory, entry_slot after, const list_visitor& visit);
  /// Whether a directory has been listed, and has changed or moved since the last listing began.
  [[nodiscard]] bool has_outdated_listing(inode_id directory);

 private:
  /// The last listing of a directory that was begun.
  struct listing {
    entry_slot limit{};
    bool is_outdated = false;
  };

  void outdate_listing(inode_id directory);
  void touch_directory(catalog::edit& edit, inode_id id, int added_subdirectories, timestamp now);
  void remove_name(inode_id parent, std::string_view name, bool is_directory);
  void drop_link(catalog::edit& edit, inode_row row, timestamp now);

  catalog& catalog_;
  reclaimer& space_;
  // Both under the catalog's lock.
  chunked_map<inode_id, std::uint64_t> references_;
  chunked_map<inode_id, listing> listings_;
};

}  // namespace pleat::fs
