#pragma once

// Writes an archive in one pass, so that it can go to a pipe.

#include <functional>
#include <unordered_set>

#include "archive/manifest.hpp"
#include "format/archive_record.hpp"
#include "format/frame.hpp"

namespace pleat::fs {

/// Takes all of the next bytes of a file, or throws.
using byte_sink = std::function<void(byte_view)>;

/// Writes an archive from front to back: the whole tree, so that an archive that is cut off can
/// still name what it lacks; then parts, each a record and the blocks that it describes.
class archive_writer {
 public:
  /// No block may come with more, so that its record stays within the limits.
  static constexpr std::size_t most_placements = 32768;

  /// Writes the header and the tree. Each directory's names must be together, and sorted.
  archive_writer(const manifest& tree, byte_sink sink);

  /// Blocks are numbered on from this, and encoded with their numbers. It depends on the tree, so
  /// that the blocks of another archive are refused.
  [[nodiscard]] block_id first_block() const { return first_block_; }

  /// Corrects the tree: the row of a file that has no data yet, or the drop of one that lacks some.
  void amend(change correction);
  void add_block(block_id id, bytes block, std::span<const placement> placements);
  void finish();

  [[nodiscard]] std::uint64_t size() const { return offset_; }

 private:
  void add(change row);
  void write_frame(frame_kind kind, std::uint64_t id, byte_view payload);
  void write_record(record_role role, std::size_t least_size = 0);
  void end_part_if_full();

  const manifest& tree_;
  const byte_sink sink_;
  std::uint64_t offset_ = 0;
  record_id next_record_{1};
  std::uint64_t previous_checksum_ = 0;
  block_id first_block_{};
  std::unordered_set<inode_id> amended_;

  // The part that is being gathered.
  std::vector<change> rows_;
  std::size_t weight_ = 0;
  std::vector<std::pair<block_id, bytes>> blocks_;
  std::uint64_t block_bytes_ = 0;
};

}  // namespace pleat::fs
