#pragma once

/// Finds the columns of text whose fields are lined up by position.

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace pleat::detail::table {

/// Where the fields start in `lines`, which have one length, if they are records of fixed width in
/// which fields may touch or be blank. Empty where cutting at blanks would do as well.
[[nodiscard]] std::vector<std::uint32_t> find_fixed_cuts(std::span<const std::string_view> lines);

}  // namespace pleat::detail::table
