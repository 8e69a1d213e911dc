#pragma once

// The file names of segments.

#include <optional>
#include <string>
#include <string_view>

#include "disk.hpp"
#include "rows.hpp"

namespace pleat::fs {

/// Log segments take records and fresh blocks, which soon die. Data segments take settled blocks.
enum class segment_kind { log, data };

struct segment_name {
  segment_id id;
  segment_kind kind;
};

/// Such as "00000012.log".
[[nodiscard]] std::string to_string(const segment_name& name);
[[nodiscard]] std::optional<segment_name> parse_segment_name(std::string_view text);

/// Their names, the latest first.
[[nodiscard]] std::vector<segment_name> segments_on(io::disk& disk);

}  // namespace pleat::fs
