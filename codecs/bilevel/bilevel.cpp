// The bilevel codec, for pictures of one bit to a pixel.
//
//   u8       1 if the pixels of a byte start at its low bit, else 0
//   varints  for each image, its size and its stride, until the sizes add up to that of the data
//   section  the pixels, arithmetic-coded (pixel_coder.cpp)

#include "bilevel/bilevel.hpp"

#include <algorithm>

#include "bilevel/find_images.hpp"
#include "bilevel/pixel_coder.hpp"
#include "estimate.hpp"

namespace pleat::detail {
namespace bilevel {
namespace {

void mirror_bytes(byte_span data) {
  for (std::uint8_t& byte : data) {
    byte = static_cast<std::uint8_t>(byte << 4 | byte >> 4);
    byte = static_cast<std::uint8_t>((byte & 0x33) << 2 | (byte >> 2 & 0x33));
    byte = static_cast<std::uint8_t>((byte & 0x55) << 1 | (byte >> 1 & 0x55));
  }
}

/// Runs of a colour carry on from one byte to the next only if the bits are read in their order.
bool starts_at_low_bit(byte_view data) {
  constexpr std::size_t window = 1024;
  const std::size_t windows = (data.size() + window - 1) / window;
  const std::size_t count = std::min<std::size_t>(windows, 128);
  unsigned breaks_from_high = 0;
  unsigned breaks_from_low = 0;
  for (std::size_t index = 0; index < count; ++index) {
    const byte_view rest = data.subspan(scatter(index, count, windows) * window);
    for (std::size_t at = 1; at < std::min(window, rest.size()); ++at) {
      breaks_from_high += (rest[at - 1] ^ rest[at] >> 7) & 1;
      breaks_from_low += (rest[at - 1] >> 7 ^ rest[at]) & 1;
    }
  }
  return 3 * breaks_from_low < 2 * breaks_from_high;
}

}  // namespace
}  // namespace bilevel

void bilevel_encode(byte_view data, level /*effort*/, isa cpu, bytes& out) {
  bytes mirrored;
  if (bilevel::starts_at_low_bit(data)) {
    mirrored.assign(data.begin(), data.end());
    bilevel::mirror_bytes(mirrored);
    data = mirrored;
  }
  out.push_back(mirrored.empty() ? 0 : 1);
  const std::vector<bilevel::image> images = bilevel::find_images(data, cpu);
  for (const bilevel::image& next : images) {
    put_varint(out, next.size);
    put_varint(out, next.stride);
  }
  bytes message;
  bilevel::encode_pixels(data, images, cpu, message);
  put_section(out, message);
}

void bilevel_decode(byte_view payload, isa cpu, byte_span data) {
  reader in{payload};
  const bool is_mirrored = in.varint(1) != 0;
  std::vector<bilevel::image> images;
  for (std::size_t left = data.size(); left > 0; left -= images.back().size) {
    images.push_back({in.varint(left), in.varint(bilevel::max_stride)});
    require(images.back().stride >= bilevel::min_stride, "an image is too narrow");
  }
  bilevel::decode_pixels(in.section(), images, cpu, data);
  in.expect_end();
  if (is_mirrored) {
    bilevel::mirror_bytes(data);
  }
}

}  // namespace pleat::detail
