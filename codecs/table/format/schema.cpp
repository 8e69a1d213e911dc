// docs/internals/codecs/table.md has the layout.

#include "table/format/schema.hpp"

#include "entropy/bits.hpp"
#include "table/format/characters.hpp"

namespace pleat::detail::table {
namespace {

constexpr unsigned notations = 9;
constexpr unsigned anchors = 4;
constexpr unsigned link_steps = 4;

void write_tap(const tap& way, bytes& out) {
  put_varint(out, (way.back * link_steps + way.twins) * link_steps + way.ups);
}

tap read_tap(reader& in) {
  const std::uint64_t code = in.varint((UINT8_MAX + 1) * link_steps * link_steps - 1);
  return {static_cast<std::uint8_t>(code / link_steps / link_steps),
          static_cast<std::uint8_t>(code / link_steps % link_steps),
          static_cast<std::uint8_t>(code % link_steps)};
}

void write_form(const form& shape, bytes& out) {
  const style& how = shape.style;
  put_varint(out, (how.spaces * anchors + static_cast<unsigned>(how.anchor)) * notations +
                      static_cast<unsigned>(how.notation));
  if (how.notation != notation::none) {
    out.push_back(how.digits);
    put_section(out, as_bytes(shape.suffix));
  }
  if (shape.has_number()) {
    out.insert(out.end(), {how.fraction, how.trimmed, static_cast<std::uint8_t>(how.mark)});
    put_varint(out, zigzag(static_cast<std::uint32_t>(shape.scale + how.fraction)));
  }
  put_section(out, as_bytes(shape.prefix));
}

form read_form(reader& in) {
  form shape;
  style& how = shape.style;
  const std::uint64_t code = in.varint((UINT16_MAX + 1) * anchors * notations - 1);
  how.notation = static_cast<notation>(code % notations);
  how.anchor = static_cast<anchor>(code / notations % anchors);
  how.spaces = static_cast<std::uint16_t>(code / notations / anchors);
  if (how.notation != notation::none) {
    how.digits = in.byte();
    shape.suffix = as_text(in.section());
  }
  if (shape.has_number()) {
    how.fraction = in.byte();
    how.trimmed = in.byte();
    how.mark = static_cast<char>(in.byte());
    const bool is_grouped = how.notation == notation::decimal && how.digits == in_thousands;
    require((is_grouped || how.digits <= max_digits) && how.fraction <= max_digits &&
                how.trimmed <= how.fraction,
            "a number has too many digits");
    shape.scale = static_cast<std::int16_t>(unzigzag(in.varint(INT16_MAX)) - how.fraction);
  }
  shape.prefix = as_text(in.section());
  return shape;
}

void write_predictor(const predictor& guess, bytes& out) {
  put_varint(out, 2 * guess.terms.size() + (guess.base ? 1 : 0));
  if (guess.base) {
    write_tap(*guess.base, out);
  }
  for (const term& part : guess.terms) {
    write_tap(part.plus, out);
    write_tap(part.minus, out);
    put_varint(out, zigzag(static_cast<std::uint32_t>(part.weight)));
  }
  put_varint(out, zigzag(guess.bias));
  out.insert(out.end(), {guess.guide, guess.usual_bits});
}

predictor read_predictor(reader& in) {
  predictor guess;
  const std::uint64_t code = in.varint(2 * max_terms + 1);
  if (code % 2 != 0) {
    guess.base = read_tap(in);
  }
  guess.terms.resize(code / 2);
  for (term& part : guess.terms) {
    part.plus = read_tap(in);
    part.minus = read_tap(in);
    part.weight = static_cast<std::int32_t>(unzigzag(in.varint(UINT32_MAX)));
  }
  guess.bias = unzigzag(in.varint());
  guess.guide = in.byte();
  guess.usual_bits = in.byte();
  return guess;
}

void write_column(const column& cells, bytes& out) {
  put_varint(out, cells.cell_count);
  put_varint(out, cells.forms.size());
  for (const form& shape : cells.forms) {
    write_form(shape, out);
  }
  put_varint(out,
             4 * cells.contexts.size() + (cells.is_matrix ? 2 : 0) + (cells.shares_text ? 1 : 0));
  for (const context& source : cells.contexts) {
    write_tap(source.tap, out);
    out.push_back(static_cast<std::uint8_t>(source.aspect));
  }
  if (!cells.contexts.empty()) {
    put_varint(out, cells.slot_bits);
  }
  if (cells.has_numbers()) {
    put_varint(out, cells.entry_count);
    out.push_back(cells.key);
    put_varint(out, cells.step);
    write_predictor(cells.predictor, out);
  }
  put_section(out, as_bytes(cells.text));
}

column read_column(reader& in, std::size_t cells_left) {
  column cells;
  cells.cell_count = static_cast<std::uint32_t>(in.varint(cells_left));
  const std::size_t most_symbols = std::min<std::size_t>(cells.cell_count, max_symbols);
  cells.forms.resize(in.varint(std::min(most_symbols, in.remaining())));
  require(!cells.forms.empty(), "a column has no forms");
  for (form& shape : cells.forms) {
    shape = read_form(in);
  }
  const std::uint64_t code = in.varint(4 * max_contexts + 3);
  cells.shares_text = (code & 1) != 0;
  cells.is_matrix = (code & 2) != 0;
  cells.contexts.resize(code / 4);
  for (context& source : cells.contexts) {
    source.tap = read_tap(in);
    source.aspect = static_cast<aspect>(in.varint(static_cast<unsigned>(aspect::row)));
  }
  if (!cells.contexts.empty()) {
    cells.slot_bits = static_cast<unsigned>(in.varint(max_slot_bits));
  }
  if (cells.has_numbers()) {
    cells.entry_count = static_cast<std::uint32_t>(in.varint(most_symbols));
    cells.key = in.byte();
    cells.step = in.varint();
    cells.predictor = read_predictor(in);
  }
  cells.text = as_text(in.section());
  return cells;
}

}  // namespace

std::size_t schema::cell_count() const {
  std::size_t count = 0;
  for (const column& cells : columns) {
    count += cells.cell_count;
  }
  return count;
}

std::size_t schema::slot_count() const {
  std::size_t count = 0;
  for (const column& cells : columns) {
    count += std::size_t{1} << cells.slot_bits;
  }
  return count;
}

void write_schema(const schema& table, bytes& out) {
  put_varint(out, table.columns.size());
  for (const column& cells : table.columns) {
    write_column(cells, out);
  }
  std::uint32_t last = 0;
  for (const auto& kind : table.kinds) {
    put_varint(out, kind.size());
    for (const std::uint32_t index : kind) {
      put_varint(out, zigzag(index - last));
      last = index;
    }
  }
}

schema read_schema(byte_view coded, std::size_t region_size) {
  require(coded.size() <= region_size, "a schema is larger than its table");
  reader in{coded};
  schema table;
  table.columns.resize(in.varint(most_columns(region_size)));
  require(!table.columns.empty(), "a table has no columns");
  std::size_t cells_left = most_cells(region_size);
  for (column& cells : table.columns) {
    cells = read_column(in, cells_left);
    cells_left -= cells.cell_count;
  }
  require(table.slot_count() <= most_slots(region_size), "a table has too many contexts");
  table.kinds.resize(table.columns[0].forms.size());
  std::uint64_t last = 0;
  for (auto& kind : table.kinds) {
    kind.resize(in.varint(in.remaining()));
    for (std::uint16_t& index : kind) {
      last += unzigzag(in.varint());
      require(last < table.columns.size(), "a row has a column that does not exist");
      index = static_cast<std::uint16_t>(last);
    }
  }
  in.expect_end();
  return table;
}

}  // namespace pleat::detail::table
