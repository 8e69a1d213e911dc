#pragma once

/// Chooses how the words of a field are turned into integers.

#include "numeric/format/mapping.hpp"

namespace pleat::detail {

/// The mapping under which `words`, of which there is at least one, look the cheapest.
[[nodiscard]] mapping find_mapping(const column& words);

}  // namespace pleat::detail
