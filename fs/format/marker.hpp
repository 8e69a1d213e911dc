#pragma once

// The marker file makes a directory a store, and gives it its format version and its UUID.

#include "disk.hpp"
#include "format/segment_name.hpp"
#include "rows.hpp"

namespace pleat::fs {

inline constexpr const char* marker_name = "pleat-store";

/// Whether the disk is empty, but for what an interrupted `create_store` left.
[[nodiscard]] bool is_blank(io::disk& disk);

/// Makes a blank disk an empty store.
void create_store(io::disk& disk);

/// Throws if the disk is not a store, or is of a newer version, or its marker is damaged.
/// Knowing the `latest` segment spares it a listing.
[[nodiscard]] store_uuid read_marker(io::disk& disk,
                                     const std::optional<segment_name>& latest = {});

/// Writes a lost or damaged marker again from the segments' headers. Returns whether it had to.
/// Throws, before it writes, if the marker or any segment is of a newer version.
bool restore_marker(io::disk& disk);

}  // namespace pleat::fs
