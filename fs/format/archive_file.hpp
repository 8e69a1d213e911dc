#pragma once

// An archive as a file: a header, and then frames as in a segment. A store has its metadata twice,
// in the log and the index. An archive has it once, so each record is cut into slices, with parity.

#include <array>
#include <optional>
#include <vector>

#include "format/frame.hpp"

namespace pleat::fs {

inline constexpr std::uint64_t archive_format_version = 1;
inline constexpr std::size_t archive_header_size = 24;

/// To a volume, an archive is the one segment of a store whose UUID is zero.
inline constexpr store_uuid archive_uuid{};
inline constexpr segment_id archive_segment{1};

[[nodiscard]] inline frame_place archive_place(std::uint64_t offset) {
  return {archive_uuid, archive_segment, offset};
}

[[nodiscard]] bytes make_archive_header(std::uint64_t version = archive_format_version);

enum class header_state { intact, damaged, foreign };

/// Judges the first bytes of a file. Throws for an intact header of a newer version.
[[nodiscard]] header_state judge_archive_header(byte_view start);

/// How a record of some size is cut up. All its slices, the parity too, are of one size. They form
/// groups by their index, and any one slice of a group is the XOR of the others. So a record
/// survives the loss of two neighbouring slices, which a bad sector may cause.
class slicing {
 public:
  static constexpr std::size_t sector_size = 4096;
  /// A smaller record is only written twice, end to end, and one sector may hold some of both.
  static constexpr std::size_t sector_proof_size = 2 * sector_size;
  static constexpr std::size_t most_record_size = 32 << 20;

  explicit slicing(std::size_t record_size);

  /// The count includes the parity slices.
  [[nodiscard]] std::size_t slice_count() const { return data_slices_ + groups_; }
  /// The size of each slice's frame.
  [[nodiscard]] std::size_t frame_size() const;

  /// The payloads of the record's frames.
  [[nodiscard]] std::vector<bytes> cut(record_id id, byte_view record) const;
  /// Takes the payloads, empty where they are damaged. Gives nothing if too many are.
  [[nodiscard]] std::optional<bytes> join(std::vector<bytes> slices) const;

 private:
  std::size_t record_size_;
  std::size_t data_slices_;
  std::size_t groups_;
  std::size_t slice_size_;
};

struct slice_header {
  std::uint32_t record_size;
  std::uint8_t index;

  bool operator==(const slice_header&) const = default;
};

/// Gives nothing unless `payload` is an intact slice of that record.
[[nodiscard]] std::optional<slice_header> verify_slice(record_id id, byte_view payload);

}  // namespace pleat::fs
