#pragma once

// A record is a numbered batch of changes that takes effect whole or not at all. It repeats the
// checksum of the record before it, so the log is a chain that cannot be spliced unnoticed.

#include <optional>
#include <span>
#include <vector>

#include <pleat/codecs.hpp>

#include "rows.hpp"

namespace pleat::fs {

struct record_links {
  std::uint64_t checksum;
  std::uint64_t previous_checksum;
};

[[nodiscard]] bytes encode_record(record_id id, std::uint64_t previous_checksum,
                                  std::span<const change> changes, level effort);

/// Gives nothing if the record is damaged.
[[nodiscard]] std::optional<record_links> verify_record(record_id id, byte_view record);

/// Throws if any part cannot be read; as newer, if the record is intact.
[[nodiscard]] std::vector<change> decode_record(record_id id, byte_view record);

/// The changes in those parts of a damaged record that can still be read. Refuses a part that is
/// intact and newer.
[[nodiscard]] std::vector<change> salvage_record(record_id id, byte_view record);

}  // namespace pleat::fs
