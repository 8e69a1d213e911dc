#pragma once

// The 48 bytes that begin each segment and that make up a store's marker file.

#include <array>
#include <optional>
#include <string>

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

/// Throws if the file has the magic number and claims a newer version, whatever follows that.
void refuse_newer_version(io::file& file);

}  // namespace pleat::fs
