#pragma once

#include <array>
#include <cstdint>

namespace pleat::detail {

inline constexpr std::array<std::uint8_t, 2> unix_z_magic{0x1F, 0x9D};

}  // namespace pleat::detail
