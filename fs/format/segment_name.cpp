#include "format/segment_name.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

namespace pleat::fs {

std::string to_string(const segment_name& name) {
  return fmt::format("{:08}.{}", number(name.id), name.kind == segment_kind::log ? "log" : "data");
}

std::optional<segment_name> parse_segment_name(std::string_view text) {
  std::uint64_t id = 0;
  std::from_chars(text.data(), text.data() + text.size(), id);
  for (const segment_kind kind : {segment_kind::log, segment_kind::data}) {
    if (const segment_name name{segment_id{id}, kind}; id != 0 && to_string(name) == text) {
      return name;
    }
  }
  return std::nullopt;
}

std::vector<segment_name> segments_on(io::disk& disk) {
  std::vector<segment_name> names;
  for (const io::file_info& info : disk.list()) {
    if (const auto name = parse_segment_name(info.name)) {
      names.push_back(*name);
    }
  }
  std::ranges::sort(names, std::greater{}, &segment_name::id);
  return names;
}

}  // namespace pleat::fs
