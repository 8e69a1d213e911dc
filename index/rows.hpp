#pragma once

// A volume's metadata, as rows. A change puts a whole row or drops rows by key, and never depends
// on what was there before. So replaying changes is idempotent, and a checkpoint can restate the
// rows a few at a time while other changes go on.

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <type_traits>
#include <variant>

namespace pleat {

enum class inode_id : std::uint64_t {};
enum class block_id : std::uint64_t {};
enum class segment_id : std::uint64_t {};
enum class record_id : std::uint64_t {};
/// A name's place in its directory, and so its readdir offset. Later names get higher slots.
enum class entry_slot : std::uint64_t {};

inline constexpr inode_id root_inode{1};

template <typename Id>
requires std::is_enum_v<Id>
constexpr std::underlying_type_t<Id> number(Id id) {
  return static_cast<std::underlying_type_t<Id>>(id);
}

template <typename Id>
requires std::is_enum_v<Id>
constexpr Id successor(Id id) {
  return Id{number(id) + 1};
}

using store_uuid = std::array<std::uint8_t, 16>;

/// No offset or size is larger.
inline constexpr std::uint64_t max_file_size = INT64_MAX;

struct timestamp {
  std::int64_t seconds = 0;
  std::uint32_t nanoseconds = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): it mistakes the 0 that this compares with.
  auto operator<=>(const timestamp&) const = default;
};

struct inode_row {
  inode_id id{};
  std::uint32_t mode = 0;
  std::uint32_t uid = 0;
  std::uint32_t gid = 0;
  std::uint32_t links = 0;  ///< Zero for an orphan: unlinked, but perhaps still open.
  std::uint64_t size = 0;
  std::uint64_t allocated = 0;  ///< Bytes outside holes.
  std::uint64_t device = 0;
  /// The name that it was given last. Exact for a directory; for a file, a hint.
  inode_id parent{};
  entry_slot slot{};
  timestamp atime;
  timestamp mtime;
  timestamp ctime;
  std::string target;  ///< Of a symbolic link.

  bool operator==(const inode_row&) const = default;
};

struct entry_row {
  inode_id parent{};
  entry_slot slot{};
  std::string name;
  inode_id inode{};

  bool operator==(const entry_row&) const = default;
};

struct xattr_row {
  inode_id inode{};
  std::string name;
  std::string value;

  bool operator==(const xattr_row&) const = default;
};

struct extent_row {
  inode_id inode{};
  std::uint64_t offset = 0;
  std::uint32_t length = 0;
  block_id block{};
  std::uint32_t block_offset = 0;
  /// A hash of the file's bytes from here on, when they were settled; zero for none. It only
  /// suggests where to look for a duplicate, so it may be stale.
  std::uint32_t fingerprint = 0;

  [[nodiscard]] std::uint64_t end() const { return offset + length; }
  bool operator==(const extent_row&) const = default;
};

/// What the settler still has to do with a block.
enum class block_state : std::uint8_t {
  settled = 0,
  fresh = 1,
  undersized = 2,          ///< Shared by small files, with room for more.
  patches = 3,             ///< Holds changed parts of files, away from the bytes around them.
  undersized_patches = 4,  ///< Both.
  provisional = 5,         ///< Has the fast codec, since its bytes keep being overwritten.
};

struct block_row {
  block_id id{};
  segment_id segment{};
  std::uint64_t offset = 0;       ///< Of its frame in the segment.
  std::uint32_t stored_size = 0;  ///< Of its frame.
  std::uint32_t data_size = 0;
  /// Bytes that extents refer to. Unknown from a change to those extents until the next review.
  std::optional<std::uint32_t> live_size;
  block_state state = block_state::fresh;
  // The values of the codecs' enumerations, which the index does not interpret.
  std::uint8_t codec = 0;
  std::uint8_t level = 0;
  std::uint8_t content = 0;
  std::uint16_t overrides = 0;  ///< What its files' attributes asked for, when it was settled.

  /// All of its data, until that has been counted.
  [[nodiscard]] std::uint32_t live_bytes() const { return live_size.value_or(data_size); }
  bool operator==(const block_row&) const = default;
};

/// The counters. Every record ends with them.
struct state_row {
  /// Inodes and slots are numbered from one sequence, so that a new file's two are equal and
  /// cost one number. Slots 1 and 2 are "." and "..".
  std::uint64_t next_number = 3;
  block_id next_block{1};
  segment_id next_segment{1};
  std::uint64_t inode_count = 0;
  /// The last complete checkpoint: its first record, where that is, and its size.
  record_id checkpoint_record{1};
  segment_id checkpoint_segment{};
  std::uint64_t checkpoint_bytes = 0;

  bool operator==(const state_row&) const = default;
};

/// Drops the inode and its extended attributes.
struct drop_inode {
  inode_id id{};

  bool operator==(const drop_inode&) const = default;
};

struct drop_entry {
  inode_id parent{};
  entry_slot slot{};

  bool operator==(const drop_entry&) const = default;
};

struct drop_xattr {
  inode_id inode{};
  std::string name;

  bool operator==(const drop_xattr&) const = default;
};

/// Drops the extents that start within `length` bytes from `offset`.
struct drop_extents {
  inode_id inode{};
  std::uint64_t offset = 0;
  std::uint64_t length = 0;

  bool operator==(const drop_extents&) const = default;
};

struct drop_block {
  block_id id{};

  bool operator==(const drop_block&) const = default;
};

/// The order of the alternatives is part of the record format.
using change = std::variant<state_row, inode_row, entry_row, xattr_row, extent_row, block_row,
                            drop_inode, drop_entry, drop_xattr, drop_extents, drop_block>;

/// A point in the log: just after a record. The default is the start.
struct log_position {
  record_id record{};
  std::uint64_t checksum = 0;  ///< Of that record. The next one repeats it.
  segment_id segment{};
  std::uint64_t offset = 0;

  bool operator==(const log_position&) const = default;
};

}  // namespace pleat
