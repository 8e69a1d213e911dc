// The delta codec, for arrays of numbers. It finds the records in the bytes, takes each field
// apart as a plane of integers, predicts each integer from its neighbours in time, in rows and in
// the other fields, and codes by how much the prediction missed.
//
// The payload is a series of regions, until they fill the block:
//
//   varint  twice the size of the region, plus one if it is made of records
//   the coded records (records.cpp), or else a section that holds a zstd frame

#include "numeric/delta.hpp"

#include "lz/engines.hpp"
#include "numeric/records.hpp"
#include "numeric/regions.hpp"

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

void delta_decode(byte_view payload, isa cpu, byte_span data) {
  reader in{payload};
  while (!data.empty()) {
    const std::size_t header = in.varint(2 * std::min(data.size(), max_region_size) + 1);
    const byte_span part = data.first(header / 2);
    if (header % 2 != 0) {
      decode_records(in, cpu, part);
    } else {
      zstd_decode(in.section(), part);
    }
    data = data.subspan(part.size());
  }
  in.expect_end();
}

}  // namespace pleat::detail
