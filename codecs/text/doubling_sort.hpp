#pragma once

#include <cstdint>
#include <span>

namespace pleat::detail {

/// Does what `sort_suffixes` (induced_sort.hpp) does, by prefix doubling. That works only on the
/// suffixes still tied, so it is the faster of the two where most names are rare.
void sort_suffixes_by_doubling(std::span<const std::uint32_t> names, std::size_t name_count,
                               std::span<std::uint32_t> order);

}  // namespace pleat::detail
