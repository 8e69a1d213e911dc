#pragma once

// The 48 bytes that begin each segment and that make up a store's marker file. Every
// version has them in this form, so that a newer header is never taken for a damaged one.

#include <optional>

#include "disk.hpp"
#include "rows.hpp"

namespace pleat::fs {

inline constexpr std::uint32_t store_format_version = 1;
inline constexpr std::size_t file_header_size = 48;

enum class file_role : std::uint32_t { marker = 0, log_segment = 1, data_segment = 2 };

struct file_header {
  file_role role;
  store_uuid uuid;
  segment_id segment;  ///< Zero in the marker.

  bool operator==(const file_header&) const = default;
};

void write_file_header(io::file& file, const file_header& header);

/// Gives nothing for a damaged header. Throws for an intact one of a newer version.
[[nodiscard]] std::optional<file_header> read_file_header(io::file& file);

/// The version in a header that has the magic number, whether or not it is intact.
[[nodiscard]] std::optional<std::uint32_t> claimed_version(io::file& file);

}  // namespace pleat::fs
