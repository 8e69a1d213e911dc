#pragma once

// Reads an archive in one pass, and gives its tree and then its blocks.

#include "archive/archive_rules.hpp"
#include "format/archive_input.hpp"

namespace pleat::fs {

/// Reads an archive from front to back. It is the one way in, for a pipe and for a mount alike, so
/// all see the same files.
///
/// Damage is passed over and listed in `faults`. Records that are intact but break the rules are
/// refused with an exception.
class archive_reader {
 public:
  /// Reads the whole tree.
  explicit archive_reader(forward_source source);
  archive_reader(const archive_reader&) = delete;
  archive_reader& operator=(const archive_reader&) = delete;

  /// A file may still be amended or withdrawn until it is complete.
  [[nodiscard]] const manifest& tree() const { return tree_; }

  /// Gives nothing after the last block.
  [[nodiscard]] std::optional<archived_block> next_block();
  /// The encoded bytes of the block that `next_block` gave last. Empty if the file ends first.
  [[nodiscard]] bytes read(const block_row& row);

  /// Whether blocks have been given for all of a regular file's data.
  [[nodiscard]] bool is_complete(node_id file) const { return rules_.is_complete(file); }
  /// One line for each fault. The list is complete once `next_block` has given nothing.
  [[nodiscard]] const std::vector<std::string>& faults() const { return faults_; }

 private:
  void add_fault(std::string_view line);
  void read_record();
  void take(record_id id, archive_record record);
  void end();

  manifest tree_;
  archive_rules rules_{tree_};
  std::vector<std::string> faults_;
  archive_input input_;

  record_role role_ = record_role::tree;  ///< Of the last record.
  record_id last_record_{};
  std::uint64_t last_checksum_ = 0;
  bool is_whole_ = true;
  std::uint64_t offset_ = 0;  ///< Where the next record should be.
  std::deque<archived_block> blocks_;
};

}  // namespace pleat::fs
