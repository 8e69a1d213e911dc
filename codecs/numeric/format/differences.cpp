// The stage `delta`. Each number of `width` bytes becomes its difference from the one `stride`
// numbers before it, wrapping round. The payload has the size of the data: the first numbers, and
// the bytes after the last whole one, are as they were.

#include <algorithm>

#include "stages/stage.hpp"
#include "wire.hpp"

namespace pleat::detail {
namespace {

enum delta_parameter { width_at, stride_at, endian_at };

/// Adds `sign` times the earlier number of `plain` to each number of `to`. The two may be the same.
void combine(byte_view plain, int sign, const settings& with, byte_span to) {
  const std::size_t width = with[width_at];
  const std::size_t lag = width * with[stride_at];
  const bool is_big_endian = with[endian_at] == second_word;
  for (std::size_t start = lag; start + width <= to.size(); start += width) {
    int carry = 0;
    for (std::size_t digit = 0; digit < width; ++digit) {
      const std::size_t at = start + (is_big_endian ? width - 1 - digit : digit);
      carry += to[at] + sign * plain[at - lag];
      to[at] = static_cast<std::uint8_t>(carry);
      carry >>= 8;
    }
  }
}

void differences_encode(byte_view data, const settings& with, bytes& out) {
  put_bytes(out, data);
  combine(data, -1, with, std::span{out}.last(data.size()));
}

void differences_decode(byte_view payload, const settings& with, byte_span data) {
  require(payload.size() == data.size(), "the differences have the wrong size");
  std::ranges::copy(payload, data.begin());
  combine(data, 1, with, data);
}

}  // namespace

constinit const stage delta_stage{"delta",
                                  {{{"width", 1, 1, 8},
                                    {"stride", 1, 1, 1U << 20},
                                    {.name = "endian", .words = {"little", "big"}}}},
                                  differences_encode,
                                  differences_decode};

}  // namespace pleat::detail
