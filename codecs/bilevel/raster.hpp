#pragma once

/// Bytes as pixels, eight to a byte from the top bit. There are no edges: the pixel above is always
/// one stride back, and a row's left neighbour is the end of the row before. So it hardly matters
/// where in a row a block starts.

#include "cpu.hpp"
#include "wire.hpp"

namespace pleat::detail::bilevel {

/// A pixel sees a byte ahead in the row above, which must not be its own byte.
inline constexpr std::size_t min_stride = 2;
inline constexpr std::size_t max_stride = 8192;

struct image {
  std::size_t size;
  std::size_t stride;  ///< The bytes in a row.
};

/// Whether a byte is all black or all white.
[[nodiscard]] PLEAT_INLINE constexpr bool is_flat(std::uint8_t byte) {
  return static_cast<std::uint8_t>(byte + 1) <= 1;
}

/// How many of the first `most` bytes at `from` are `fill`.
[[nodiscard]] PLEAT_INLINE std::size_t run_length(const std::uint8_t* from, std::size_t most,
                                                  std::uint8_t fill) {
  const std::uint64_t fills = fill * std::uint64_t{0x0101010101010101};
  std::size_t count = 0;
  for (; count + sizeof fills <= most; count += sizeof fills) {
    if (const std::uint64_t other = load_le<std::uint64_t>(from + count) ^ fills; other != 0) {
      return count + std::countr_zero(other) / 8;
    }
  }
  while (count < most && from[count] == fill) {
    ++count;
  }
  return count;
}

/// The pixels around one, in four lanes of 16 bits. The lowest has the pixels to its left, the
/// nearest in bit 0. The others have the three rows above, with the pixel straight up in bit 11.
/// Shifting the whole moves on by a pixel, and serves to the end of a byte.
using neighbourhood = std::uint64_t;

/// The `left` pixels before one, and in each row above those within so many of it; -1 for none.
[[nodiscard]] constexpr neighbourhood shape(unsigned left, int up1, int up2, int up3) {
  const auto lane = [](int reach) {
    return reach < 0 ? 0 : ((neighbourhood{2} << 2 * reach) - 1) << (11 - reach);
  };
  return ((neighbourhood{1} << left) - 1) | lane(up1) << 16 | lane(up2) << 32 | lane(up3) << 48;
}

/// For the first pixel of the byte at `at`. All is zero before the start of `data`.
[[nodiscard]] PLEAT_INLINE neighbourhood look_around(const std::uint8_t* data, std::size_t at,
                                                     std::size_t stride) {
  const bool is_inside = at >= 3 * stride + 2;
  const auto byte_back = [&](std::size_t back) { return at >= back ? data[at - back] : 0U; };
  const auto lane = [&](std::size_t back) PLEAT_KERNEL -> neighbourhood {
    const std::uint32_t pixels =
        is_inside ? swap_bytes(load_le<std::uint32_t>(data + at - back - 2))
                  : byte_back(back + 1) << 16 | byte_back(back) << 8 | byte_back(back - 1);
    return pixels >> 4 & 0xFFFF;
  };
  return byte_back(1) | lane(stride) << 16 | lane(2 * stride) << 32 | lane(3 * stride) << 48;
}

/// Hashes the pixels of a shape into the top bits.
[[nodiscard]] PLEAT_INLINE constexpr std::uint64_t hash_of(neighbourhood pixels) {
  return (pixels ^ pixels >> 29) * 0x9E3779B97F4A7C15;
}

}  // namespace pleat::detail::bilevel
