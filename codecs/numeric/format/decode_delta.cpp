// The delta codec, for arrays of numbers. It finds the records in the bytes, takes each field
// apart as a plane of integers, predicts each integer from its neighbours in time, in rows and in
// the other fields, and codes by how much the prediction missed.
//
// The payload is a series of regions, until they fill the block:
//
//   varint  twice the size of the region, plus one if it is made of records
//   the coded records (records.cpp), or else a section that holds a zstd frame

#include "lz/engines.hpp"
#include "numeric/delta.hpp"
#include "numeric/format/records.hpp"

namespace pleat::detail {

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
