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

#include "numeric/records.hpp"

#include <deque>
#include <optional>
#include <utility>

#include "numeric/find_geometry.hpp"
#include "numeric/plane_coder.hpp"
#include "numeric/stripes.hpp"

namespace pleat::detail {
namespace {

constexpr std::uint8_t big_endian_flag = 0x80;

/// The plane being coded and those it may refer to.
class plane_history {
 public:
  plane_stack push(plane&& next) {
    if (planes_.size() > max_references) {
      planes_.pop_back();
    }
    planes_.push_front(std::move(next));
    stack_.clear();
    for (plane& kept : planes_) {
      stack_.push_back(&kept);
    }
    return stack_;
  }

 private:
  std::deque<plane> planes_;
  std::vector<plane*> stack_;
};

/// A field as its mapping leaves it.
struct mapped_planes {
  mapped_planes(const column& words, const geometry& shape, isa cpu)
      : map{find_mapping(words)},
        samples{words.size, shape},
        plain{words.size * map.most_plain_bits()} {
    if (map.has_second_plane()) {
      second.emplace(words.size, geometry{});
    }
    split_field(map, words, samples, second ? &*second : nullptr, plain, cpu);
    paint(cpu);
  }

  void paint(isa cpu) {
    if (samples.fill == fill_kind::hole) {
      paint_holes(samples, cpu);
    }
  }

  mapping map;
  plane samples;
  std::optional<plane> second;
  bit_writer plain;
};

void encode_second_plane(plane& second, care effort, isa cpu, bytes& out) {
  const bool is_needed =
      std::any_of(second.values(), second.values() + second.steps() * stripe_count,
                  [](std::int32_t value) { return value != 0; });
  out.push_back(is_needed ? 1 : 0);
  if (is_needed) {
    const std::array alone{&second};
    encode_plane(fit_model(alone, effort, cpu), alone, cpu, out);
  }
}

/// Keeps `shape` only if the rows help one of the first few fields. Those are left in `ready`.
geometry confirm_shape(std::span<const column> columns, const geometry& shape, care effort, isa cpu,
                       std::deque<mapped_planes>& ready) {
  for (const column& words : columns.first(std::min(columns.size(), most_shaping_fields))) {
    if (shape.row == 0 ||
        rows_help(std::array{&ready.emplace_back(words, shape, cpu).samples}, effort, cpu)) {
      return shape;
    }
  }
  for (mapped_planes& planes : ready) {
    planes.samples.forget_rows();
    planes.paint(cpu);
  }
  return {};
}

void encode_fields(std::span<const column> columns, const geometry& likely, care effort, isa cpu,
                   bytes& out) {
  std::deque<mapped_planes> ready;
  const geometry shape = confirm_shape(columns, likely, effort, cpu, ready);
  put_varint(out, shape.row);
  put_varint(out, shape.slice);
  plane_history history;
  for (const column& words : columns) {
    mapped_planes& next = ready.empty() ? ready.emplace_back(words, shape, cpu) : ready.front();
    write_mapping(next.map, out);
    put_section(out, next.plain.written());
    const plane_stack planes = history.push(std::move(next.samples));
    encode_plane(fit_model(planes, effort, cpu), planes, cpu, out);
    if (next.second) {
      encode_second_plane(*next.second, effort, cpu, out);
    }
    ready.pop_front();
  }
}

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

std::size_t find_row_length(byte_view data, const layout& form, isa cpu) {
  const std::vector<column> columns = columns_of(data, form);
  std::deque<mapped_planes> ready;
  return confirm_shape(columns, find_geometry(columns, cpu), care::usual, cpu, ready).row;
}

void encode_records(byte_view data, const layout& form, const geometry& likely, care effort,
                    isa cpu, bytes& out) {
  put_varint(out, form.fields.size());
  for (const field& type : form.fields) {
    out.push_back(static_cast<std::uint8_t>(type.width | (type.big_endian ? big_endian_flag : 0U)));
  }
  put_section(out, data.first(form.lead));
  put_bytes(out, data.last((data.size() - form.lead) % form.record_size()));
  encode_fields(columns_of(data, form), likely, effort, cpu, out);
}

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
