#pragma once

// The bytes of one record of an archive, and the limits that keep a hostile one small.

#include <span>
#include <vector>

#include <pleat/codecs.hpp>

#include "rows.hpp"

namespace pleat::fs {

/// The records of the tree come first, then those that place its data, then one that ends it.
enum class record_role : std::uint8_t { tree = 'T', data = 'D', end = 'E' };

struct archive_record {
  record_role role;
  std::uint64_t previous_checksum = 0;
  std::vector<change> changes;
};

/// A writer that starts a new record at this `weight_of` its changes stays well within the limits.
inline constexpr std::size_t usual_record_weight = 8 << 20;

/// The result has at least `least_size` bytes.
[[nodiscard]] bytes encode_archive_record(record_id id, const archive_record& record,
                                          std::size_t least_size = 0);

/// Takes any bytes. Throws for those that are no record, or that would take more than 32 MiB of
/// memory or 1,024 times their own size.
[[nodiscard]] archive_record decode_archive_record(record_id id, byte_view encoded);

/// What the next record repeats.
[[nodiscard]] std::uint64_t checksum_of_archive_record(byte_view encoded);

}  // namespace pleat::fs
