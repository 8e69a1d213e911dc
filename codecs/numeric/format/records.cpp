// Coded records:
//
//   varint   the number of fields; then a byte for each: its width, plus 0x80 if big-endian
//   section  the bytes before the first whole record
//   bytes    those after the last
//   varint   the length of a row, and then of a slice, in records; 0 for none
//   for each field:
//     its mapping (mapping.cpp)
//     section  the mapping's plain bits
//     its plane (plane_coder.cpp), which may refer to the planes of the two fields before
//     if the mapping has a second plane: a byte, 0 if that is all zeros, else 1 and the plane

#include "numeric/format/records.hpp"

#include <optional>

#include "numeric/format/plane_coder.hpp"
#include "numeric/format/stripes.hpp"

namespace pleat::detail {
namespace {

layout read_fields(reader& in) {
  layout form;
  form.fields.resize(in.varint(layout::max_record_size));
  require(!form.fields.empty(), "a record has no fields");
  for (field& type : form.fields) {
    const std::uint8_t stored = in.byte();
    type = {stored & ~unsigned{big_endian_flag}, (stored & big_endian_flag) != 0};
    require(type.is_valid(), "unknown width of field");
  }
  return form;
}

geometry read_geometry(reader& in, std::size_t count) {
  const geometry shape{in.varint(count / geometry::fewest_rows),
                       in.varint(count / geometry::fewest_slices)};
  require(shape.row == 0 ? shape.slice == 0
                         : shape.row >= geometry::min_row &&
                               (shape.slice == 0 || shape.slice >= 2 * shape.row),
          "impossible rows");
  return shape;
}

}  // namespace

void decode_records(reader& in, isa cpu, byte_span data) {
  layout form = read_fields(in);
  const byte_view lead = in.section();
  form.lead = lead.size();
  const std::size_t stride = form.record_size();
  const std::size_t count = form.record_count(data.size());
  require(count > 0, "there is no whole record");
  std::ranges::copy(lead, data.begin());
  const byte_span tail = data.subspan(form.lead + count * stride);
  std::ranges::copy(in.take(tail.size()), tail.begin());
  const geometry shape = read_geometry(in, count);

  plane_history history;
  std::size_t offset = form.lead;
  for (const field& type : form.fields) {
    const mapping map = read_mapping(in, type.width);
    bit_reader plain{in.section()};
    const plane_stack planes = history.push(plane{count, shape});
    decode_plane(in, planes, cpu);
    std::optional<plane> second;
    if (map.has_second_plane() && in.varint(1) != 0) {
      decode_plane(in, std::array{&second.emplace(count, geometry{})}, cpu);
    }
    join_field(map, *planes[0], second ? &*second : nullptr, plain, type, stride, &data[offset],
               cpu);
    plain.expect_end();
    offset += type.width;
  }
}

}  // namespace pleat::detail
