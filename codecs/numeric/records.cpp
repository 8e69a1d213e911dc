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
#include "numeric/mapping.hpp"
#include "numeric/plane_coder.hpp"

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

/// A field as its mapping leaves it, before its plane has rows.
struct split_field {
  explicit split_field(const column& words)
      : map{find_mapping(words)},
        samples{words.size, {}},
        second{map.has_second_plane() ? words.size : 0, {}},
        plain{words.size * max_plain_bits} {
    split_words(map, words, {samples.values(), samples.fills(), second.values()}, plain);
    samples.fill = map.fill;
    if (map.fill == fill_kind::background) {
      const std::uint8_t* const fills = samples.fills();
      samples.background = samples.values()[std::find(fills, fills + words.size, 1) - fills];
    }
  }

  mapping map;
  plane samples;
  plane second;
  bit_writer plain;
};

/// Goes by the first field whose rows help, among the first few. Those are left in `ready`.
geometry find_shape(std::span<const column> columns, care effort, isa cpu,
                    std::deque<split_field>& ready) {
  constexpr std::size_t most_fields = 3;
  for (const column& words : columns.first(std::min(columns.size(), most_fields))) {
    plane& samples = ready.emplace_back(words).samples;
    const geometry shape = find_geometry({samples.values(), words.size}, cpu);
    if (shape.row != 0) {
      samples.arrange(shape);
      if (rows_help(std::array{&samples}, effort, cpu)) {
        return shape;
      }
    }
  }
  return {};
}

void encode_fields(std::span<const column> columns, care effort, isa cpu, bytes& out) {
  std::deque<split_field> ready;
  const geometry shape = find_shape(columns, effort, cpu, ready);
  put_varint(out, shape.row);
  put_varint(out, shape.slice);
  plane_history history;
  for (const column& words : columns) {
    split_field& next = ready.empty() ? ready.emplace_back(words) : ready.front();
    write_mapping(next.map, out);
    put_section(out, next.plain.written());
    next.samples.arrange(shape);
    const plane_stack planes = history.push(std::move(next.samples));
    encode_plane(fit_model(planes, effort, cpu), planes, cpu, out);
    if (next.map.has_second_plane()) {
      const bool needed = std::any_of(next.second.values(), next.second.values() + words.size,
                                      [](std::int32_t value) { return value != 0; });
      out.push_back(needed ? 1 : 0);
      if (needed) {
        next.second.arrange({});
        const std::array alone{&next.second};
        encode_plane(fit_model(alone, effort, cpu), alone, cpu, out);
      }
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

std::vector<column> columns_of(byte_view data, const layout& form) {
  std::vector<column> columns;
  const std::uint8_t* first = data.data() + form.lead;
  for (const field& type : form.fields) {
    columns.push_back({first, form.record_size(), type, form.record_count(data.size())});
    first += type.width;
  }
  return columns;
}

}  // namespace

std::size_t find_row_length(byte_view data, const layout& form, isa cpu) {
  std::deque<split_field> ready;
  return find_shape(columns_of(data, form), care::usual, cpu, ready).row;
}

void encode_records(byte_view data, const layout& form, care effort, isa cpu, bytes& out) {
  put_varint(out, form.fields.size());
  for (const field& type : form.fields) {
    out.push_back(static_cast<std::uint8_t>(type.width | (type.big_endian ? big_endian_flag : 0U)));
  }
  put_section(out, data.first(form.lead));
  put_bytes(out, data.last((data.size() - form.lead) % form.record_size()));
  encode_fields(columns_of(data, form), effort, cpu, out);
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
  std::array<std::uint64_t, word_batch_size> batch;
  std::size_t offset = form.lead;
  for (const field& type : form.fields) {
    const mapping map = read_mapping(in, type.width);
    bit_reader plain{in.section()};
    const plane_stack planes = history.push(plane{count, shape});
    decode_plane(in, planes, cpu);
    const plane& samples = *planes[0];
    std::optional<plane> second;
    if (map.has_second_plane() && in.varint(1) != 0) {
      decode_plane(in, std::array{&second.emplace(count, geometry{})}, cpu);
    }
    for (std::size_t at = 0; at < count; at += word_batch_size) {
      const auto words = std::span{batch}.first(std::min(word_batch_size, count - at));
      std::int32_t* const seconds = second ? second->values() + at : nullptr;
      join_words(map, {samples.values() + at, samples.fills() + at, seconds}, plain, words);
      store_words(words, type, stride, &data[offset + at * stride]);
    }
    plain.expect_end();
    offset += type.width;
  }
}

}  // namespace pleat::detail
