#pragma once

// A whole tree's names and attributes, in memory and without its data: what `pack` finds in a
// directory, what an archive begins with, and what `unpack` makes.

#include <deque>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include <pleat/codecs.hpp>

#include "rows.hpp"

namespace pleat::fs {

/// A name's place in a manifest. A directory comes before what it holds.
enum class node_id : std::uint32_t {};
inline constexpr node_id root_node{};

struct node {
  std::string name;
  node_id parent{};
  /// The node that has the attributes below: this one, or for a hard link the file's first name.
  node_id inode{};
  std::uint32_t depth = 0;
  std::uint32_t path_size = 0;

  std::uint32_t mode = 0;
  std::uint32_t uid = 0;
  std::uint32_t gid = 0;
  /// It was listed, but then its data could not be read. It counts as absent.
  bool is_withdrawn = false;
  std::uint64_t size = 0;
  std::uint64_t allocated = 0;  ///< Bytes outside holes.
  std::uint64_t device = 0;
  timestamp mtime;
};

/// Where some bytes of a block belong.
struct placement {
  node_id file{};
  std::uint64_t offset = 0;
  std::uint32_t length = 0;
  std::uint32_t block_offset = 0;
};

struct named_value {
  std::string name;
  std::string value;
};

class manifest {
 public:
  // Limits that keep the cost of reaching any one name small.
  static constexpr std::uint32_t most_depth = 16384;
  static constexpr std::uint32_t most_path_size = 1 << 20;

  /// Starts with a root that is private to the caller.
  manifest();

  /// Adds a name with the attributes in `row`. Throws if it is not a valid name, or breaks a limit.
  node_id add(node_id parent, std::string name, const inode_row& row);
  node_id add_link(node_id parent, std::string name, node_id first_name);
  /// Takes the mode, owner, sizes, device and mtime.
  void set_attributes(node_id id, const inode_row& row);
  void add_xattr(node_id id, named_value xattr) { xattrs_[id].push_back(std::move(xattr)); }
  void withdraw(node_id id) { nodes_[number(id)].is_withdrawn = true; }

  [[nodiscard]] const node& operator[](node_id id) const { return nodes_[number(id)]; }
  [[nodiscard]] std::size_t size() const { return nodes_.size(); }
  [[nodiscard]] node_id end() const { return node_id{static_cast<std::uint32_t>(size())}; }

  /// Whether it is a regular file's first name.
  [[nodiscard]] bool is_file(node_id id) const;
  [[nodiscard]] std::string path_of(node_id id) const;
  /// Empty unless it is a symbolic link.
  [[nodiscard]] const std::string& target_of(node_id id) const;
  [[nodiscard]] const std::vector<named_value>& xattrs_of(node_id id) const;

  /// The inode number, and for any node but the root the slot, that it has as a row.
  [[nodiscard]] static std::uint64_t row_number(node_id id);
  /// With no link count, atime or ctime.
  [[nodiscard]] inode_row inode_row_of(node_id id) const;
  [[nodiscard]] entry_row entry_row_of(node_id id) const;

 private:
  node& add_name(node_id parent, std::string name);

  std::deque<node> nodes_;
  std::unordered_map<node_id, std::string> targets_;
  std::unordered_map<node_id, std::vector<named_value>> xattrs_;
};

}  // namespace pleat::fs
