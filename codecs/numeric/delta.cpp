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

void delta_encode(byte_view data, level effort, isa cpu, bytes& out) {
  const std::vector<region> regions = find_regions(data, cpu);
  // A block with few numbers belongs to another codec, and is not worth much time here.
  std::size_t in_records = 0;
  for (const auto& [size, form] : regions) {
    in_records += form ? size : 0;
  }
  const bool is_thorough = effort != level::fast && in_records * 4 >= data.size();
  for (const auto& [size, form] : regions) {
    put_varint(out, 2 * size + (form ? 1 : 0));
    if (form) {
      const care fitting = effort == level::max ? care::thorough : care::usual;
      encode_records(data.first(size), *form, fitting, cpu, out);
    } else {
      bytes frame;
      zstd_encode(data.first(size), is_thorough ? zstd_effort::strong : zstd_effort::quick, frame);
      put_section(out, frame);
    }
    data = data.subspan(size);
  }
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
