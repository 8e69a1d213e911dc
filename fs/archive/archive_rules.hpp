#pragma once

// Validates the rows of an archive, which is untrusted input.

#include <unordered_set>

#include "archive/manifest.hpp"
#include "base/range_set.hpp"
#include "format/archive_record.hpp"

namespace pleat::fs {

/// A block of an archive, and where its bytes belong.
struct archived_block {
  block_row row;
  std::vector<placement> placements;
};

/// All that an archive's rows must obey, since they may come from anyone. They become a manifest,
/// which is a tree by construction, and placements that lie within their blocks and files and do
/// not overlap. Nothing later looks at the rows again.
///
/// A row that breaks a rule is thrown out with an exception; or quietly, once records have been
/// lost, as the missing ones may explain it.
class archive_rules {
 public:
  explicit archive_rules(manifest& tree) : tree_{tree} {}

  void note_lost_records() { has_lost_records_ = true; }

  void take_tree(std::vector<change> rows);
  /// The blocks lie end to end from `blocks_offset`.
  [[nodiscard]] std::vector<archived_block> take_data(std::span<const change> rows,
                                                      std::uint64_t blocks_offset);

  /// Whether all of a regular file's data has been placed.
  [[nodiscard]] bool is_complete(node_id file) const;

  /// What has been lost of the tree, a line each.
  [[nodiscard]] std::vector<std::string> losses() const;

 private:
  bool holds(bool condition, const char* fault) const;
  [[nodiscard]] std::optional<node_id> find(inode_id id) const;
  [[nodiscard]] std::optional<node_id> find_file(inode_id id);
  [[nodiscard]] node_id directory_for(const entry_row& entry);
  [[nodiscard]] node_id stand_in_for(inode_id directory);

  void take_name(entry_row entry, const inode_row* inode);
  void take_xattr(xattr_row row);
  void take_amendment(const inode_row& row);
  void take_extent(extent_row row, archived_block& block);

  manifest& tree_;
  bool has_lost_records_ = false;

  /// The nodes by their numbers in the archive, which rise. Lost records leave gaps.
  std::vector<std::pair<inode_id, node_id>> numbers_{{root_inode, root_node}};
  bool has_root_ = false;
  node_id listed_directory_ = root_node;
  std::string last_name_;
  std::vector<bool> was_listed_;
  std::unordered_map<inode_id, node_id> stand_ins_;
  std::unordered_set<inode_id> nameless_files_;
  std::size_t xattr_list_size_ = 0;

  block_id last_block_{};
  placement last_placement_;
  std::vector<std::uint64_t> placed_bytes_;  ///< By node.
  std::unordered_map<node_id, range_set> partly_placed_;
};

}  // namespace pleat::fs
