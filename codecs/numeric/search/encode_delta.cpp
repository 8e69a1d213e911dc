// The delta encoder: it divides a block into regions, and codes each as records or with zstd.
// format/decode_delta.cpp gives the layout that it writes.

#include "lz/engines.hpp"
#include "numeric/delta.hpp"
#include "numeric/search/encode_records.hpp"
#include "numeric/search/regions.hpp"

namespace pleat::detail {
namespace {

layout layout_of(const element_layout& given) {
  const field type{given.width, given.big_endian && given.width > 1};
  const std::uint64_t record_size = std::uint64_t{given.width} * given.channels;
  if (!type.is_valid() || record_size == 0 || record_size > layout::max_record_size) {
    throw error{"a layout has numbers of 1, 2, 3, 4 or 8 bytes, in records of 1 to " +
                    std::to_string(layout::max_record_size) + " bytes",
                std::errc::invalid_argument};
  }
  return {given.offset % record_size, std::vector<field>(given.channels, type)};
}

void encode_regions(byte_view data, std::span<const region> regions, level effort, isa cpu,
                    bytes& out) {
  // A block with few numbers belongs to another codec, and is not worth much time here.
  std::size_t in_records = 0;
  for (const auto& [size, form, shape] : regions) {
    in_records += form ? size : 0;
  }
  const bool is_thorough = effort != level::fast && in_records * 4 >= data.size();
  for (const auto& [size, form, shape] : regions) {
    put_varint(out, 2 * size + (form ? 1 : 0));
    if (form) {
      const care fitting = effort == level::max ? care::thorough : care::usual;
      encode_records(data.first(size), *form, shape, fitting, cpu, out);
    } else {
      bytes frame;
      zstd_encode(data.first(size), is_thorough ? zstd_effort::strong : zstd_effort::quick, frame);
      put_section(out, frame);
    }
    data = data.subspan(size);
  }
}

}  // namespace

void delta_encode(byte_view data, level effort, isa cpu, bytes& out) {
  encode_regions(data, find_regions(data, cpu), effort, cpu, out);
}

void delta_encode_as(byte_view data, const element_layout& given, level effort, isa cpu,
                     bytes& out) {
  encode_regions(data, find_regions(data, layout_of(given), cpu), effort, cpu, out);
}

}  // namespace pleat::detail
