#include "numeric/search/encode_records.hpp"

#include <optional>

#include "numeric/format/plane_coder.hpp"
#include "numeric/format/stripes.hpp"
#include "numeric/search/find_geometry.hpp"
#include "numeric/search/find_mapping.hpp"

namespace pleat::detail {
namespace {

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

}  // namespace pleat::detail
