#include "table/format/wide_text.hpp"

#include <algorithm>

namespace pleat::detail::table {

bytes narrow(byte_view data, const std::vector<stretch>& stretches) {
  bytes text;
  text.reserve(data.size() / 2);
  const auto put = [&](unsigned byte) { text.push_back(static_cast<std::uint8_t>(byte)); };
  for (const stretch& part : stretches) {
    if (part.encoding == encoding::narrow) {
      put_bytes(text, data.first(part.size));
    }
    for (std::size_t at = 0; part.encoding != encoding::narrow && at < part.size; at += 2) {
      const unsigned unit = unit_at(&data[at], part.encoding);
      if (unit < 0x80) {
        put(unit);
        continue;
      }
      if (unit < 0x800) {
        put(0xC0 | unit >> 6);
      } else {
        put(0xE0 | unit >> 12);
        put(0x80 | (unit >> 6 & 0x3F));
      }
      put(0x80 | (unit & 0x3F));
    }
    data = data.subspan(part.size);
  }
  return text;
}

void widen(byte_view text, const std::vector<stretch>& stretches, byte_span data) {
  reader in{text};
  for (const stretch& part : stretches) {
    if (part.encoding == encoding::narrow) {
      std::ranges::copy(in.take(part.size), data.begin());
    }
    for (std::size_t at = 0; part.encoding != encoding::narrow && at < part.size; at += 2) {
      unsigned unit = in.byte();
      if (unit >= 0x80) {
        unit = unit < 0xE0 ? unit & 0x1F : (unit & 0x0F) << 6 | (in.byte() & 0x3F);
        unit = unit << 6 | (in.byte() & 0x3F);
      }
      const auto word = static_cast<std::uint16_t>(unit);
      store_le(&data[at], part.encoding == encoding::big_endian ? swap_bytes(word) : word);
    }
    data = data.subspan(part.size);
  }
  in.expect_end();
}

}  // namespace pleat::detail::table
