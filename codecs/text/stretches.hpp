#pragma once

#include <pleat/codecs.hpp>

namespace pleat::detail {

/// Names the stretch of `text` from each valley to the next (induced_sort.hpp) by its rank among
/// the distinct stretches, and returns their number. There is at least one valley.
[[nodiscard]] std::size_t name_stretches(byte_view text, std::span<const std::uint32_t> valleys,
                                         std::span<std::uint32_t> names);

}  // namespace pleat::detail
