#include "table/parse.hpp"

#include <numeric>
#include <utility>

#include "table/lines.hpp"
#include "table/numbering.hpp"
#include "table/reading.hpp"
#include "table/scan.hpp"

namespace pleat::detail::table {
namespace {

/// Neighbouring fields that share their columns; most often a single field.
struct field_group {
  std::size_t first;
  std::size_t last;
  table::reading reading;
  std::size_t first_column = 0;
};

/// In a matrix, each column alone has too few cells to learn from, and all are alike.
std::vector<field_group> group_fields(const split_rows& rows, const row_kind& kind,
                                      std::size_t start, std::size_t count) {
  constexpr std::size_t least_matrix_width = 32;
  constexpr std::size_t always_matrix_width = 400;
  constexpr std::size_t most_labels = 16;

  const bool is_matrix =
      count >= always_matrix_width || (count >= least_matrix_width && kind.rows.size() < 6 * count);
  std::vector<field_group> groups;
  const auto add = [&](std::size_t first, std::size_t last) {
    groups.push_back({first, last, choose_reading(rows, kind, first, last)});
  };
  for (std::size_t index = start; index < count; index = groups.back().last) {
    add(index, index + 1);
    const reading& found = groups.back().reading;
    const bool is_label = found.notation != notation::decimal || found.numbers.size() > 1 ||
                          found.numbers[0].usual.notation != notation::decimal || index == 0;
    // The last field stays apart, since it ends differently.
    if (is_matrix && index + 2 < count && (!is_label || index >= most_labels)) {
      groups.pop_back();
      add(index, count - 1);
    }
  }
  return groups;
}

/// Brings a number to the scale of `usual`, if that leaves out its trailing zeros and no others.
void widen(numeral& found, const style& usual, std::string_view text) {
  style& how = found.style;
  const unsigned shortest = usual.fraction - usual.trimmed;
  const bool takes_fraction =
      how.notation == notation::decimal || how.notation == notation::seconds;
  if (!takes_fraction || how.fraction < shortest || how.fraction > usual.fraction ||
      found.exponent_end != found.end || (how.fraction > 0 && how.mark != usual.mark) ||
      (how.fraction > shortest && text[found.end - 1] == '0')) {
    return;
  }
  const unsigned added = usual.fraction - how.fraction;
  if (found.end - found.start + added <= max_digits) {
    found.number *= powers_of_ten[added];
    found.scale = static_cast<std::int16_t>(-usual.fraction);
    how = {how.notation, how.digits, usual.fraction, usual.trimmed, usual.mark};
  }
}

/// Leaves up to `count` zeros at the end of a fraction to the suffix.
void shed_zeros(numeral& found, unsigned count, std::string_view text) {
  for (; count > 0 && found.style.fraction > 0 && text[found.end - 1] == '0'; --count) {
    found.number = static_cast<std::int64_t>(found.number) / 10;
    ++found.scale;
    found.end -= --found.style.fraction == 0 ? 2 : 1;
  }
}

/// Reads the cells of one column.
class column_reader {
 public:
  column_reader(const reading& how, std::size_t index)
      : notation_{how.notation},
        anchor_{index == 0 ? how.anchor : anchor::gap},
        is_last_{index + 1 == how.numbers.size()},
        usual_{how.numbers[index].usual},
        idle_zeros_{how.numbers[index].idle_zeros} {}

  /// Takes a cell from the front of `field`, which is `offset` bytes into its row. Until the text
  /// is gathered, the number of a cell of text says where in the region that is.
  cell read(std::string_view& field, std::size_t offset, const char* region) {
    const std::size_t blanks = leading_blanks(field);
    field.remove_prefix(blanks);
    form shape{.prefix = field, .suffix = field.substr(field.size())};
    std::size_t taken = field.size();
    std::size_t width = field.size();
    cell result{};
    if (notation_ == notation::text) {
      const std::string_view body = take_text(field, shape);
      result.number = static_cast<std::uint64_t>(body.data() - region) << 32 | body.size();
      width = shape.prefix.size() + body.size();
    } else if (std::optional<numeral> found = find_number(field)) {
      if (usual_.trimmed > 0) {
        widen(*found, usual_, field);
      }
      shed_zeros(*found, idle_zeros_, field);
      usual_.notation = found->style.notation;
      usual_.digits = found->style.digits;
      taken = is_last_ ? taken : found->exponent_end;
      shape = {found->style, found->scale, field.substr(0, found->start),
               field.substr(found->end, taken - found->end)};
      result.number = found->number;
      width = found->end;
    }
    const std::size_t spaces = spaces_for(anchor_, offset, blanks, width);
    const bool anchored = spaces <= UINT16_MAX && !field.empty();
    shape.style.anchor = anchored ? anchor_ : anchor::gap;
    shape.style.spaces = static_cast<std::uint16_t>(anchored ? spaces : blanks);
    field.remove_prefix(taken);
    result.form = static_cast<std::uint16_t>(number_of(shape));
    return result;
  }

  [[nodiscard]] const std::vector<form>& forms() const { return forms_.items(); }

 private:
  [[nodiscard]] std::optional<numeral> find_number(std::string_view field) const {
    if (notation_ == notation::hexadecimal) {
      return find_hexadecimal(field, usual_);
    }
    return notation_ == notation::decimal ? find_numeral(field, usual_) : std::nullopt;
  }

  /// Leaves the field's end, and the quotes around it, to the form.
  static std::string_view take_text(std::string_view field, form& shape) {
    std::string_view body = without_line_end(field);
    if (body.size() == field.size() && !body.empty() && delimiter_number(body.back()) != 0) {
      body.remove_suffix(1);
    }
    const auto newlines = std::ranges::count(body, '\n');
    if (newlines > UINT8_MAX) {
      return field.substr(0, 0);
    }
    const std::size_t quotes = body.size() >= 2 && body[0] == '"' && body.back() == '"' ? 1 : 0;
    shape.style = {notation::text, static_cast<std::uint8_t>(newlines)};
    shape.prefix = field.substr(0, quotes);
    shape.suffix = field.substr(body.size() - quotes);
    return body.substr(quotes, body.size() - 2 * quotes);
  }

  std::uint32_t number_of(const form& shape) {
    const std::uint32_t hash = mix(std::bit_cast<std::uint64_t>(shape.style), shape.scale);
    return forms_.number_of(shape, mix(hash + hash_of(shape.prefix), hash_of(shape.suffix)));
  }

  notation notation_;
  anchor anchor_;
  bool is_last_;
  style usual_;
  unsigned idle_zeros_;
  numbering<form> forms_;
};

class parser {
 public:
  explicit parser(const split_rows& rows) : rows_{rows} {}

  std::optional<parsed_table> run() {
    if (!lay_out()) {
      return std::nullopt;
    }
    const std::size_t columns = schema_.columns.size();
    parsed_table table{std::move(schema_), scratch<cell>{cell_end_}};
    table.cells_of.resize(columns);
    table.texts.resize(columns);
    for (std::size_t index = 0; index < columns; ++index) {
      table.cells_of[index].reserve(table.schema.columns[index].cell_count);
    }
    read_cells(table);
    for (std::size_t index = 1; index < columns; ++index) {
      if (readers_[index - 1].forms().size() > max_symbols) {
        return std::nullopt;
      }
      table.schema.columns[index].forms = readers_[index - 1].forms();
      find_step(table, index);
    }
    complete_cells(table);
    return table;
  }

 private:
  /// Gives columns to the fields of `kind` from `start` up to `end`.
  std::vector<field_group> add_columns(const row_kind& kind, std::size_t start, std::size_t end) {
    std::vector<field_group> groups = group_fields(rows_, kind, start, end);
    for (field_group& group : groups) {
      group.first_column = schema_.columns.size();
      for (std::size_t index = 0; index < group.reading.numbers.size(); ++index) {
        column& added = schema_.columns.emplace_back();
        added.cell_count =
            static_cast<std::uint32_t>(kind.rows.size() * (group.last - group.first));
        added.shares_text = kind.prose_fields != 0;
        added.is_matrix = group.last > group.first + 1;
        readers_.emplace_back(group.reading, index);
      }
    }
    return groups;
  }

  bool lay_out() {
    schema_.columns.push_back({static_cast<std::uint32_t>(rows_.kind_of.size())});
    schema_.columns[0].forms.assign(rows_.kinds.size(), {.prefix = "", .suffix = ""});
    const std::size_t head_end = rows_.head.rows.empty() ? 0 : rows_.head.field_count - 1;
    const std::vector<field_group> head = add_columns(rows_.head, 0, head_end);
    for (const row_kind& kind : rows_.kinds) {
      auto& groups =
          groups_.emplace_back(add_columns(kind, kind.has_head ? head_end : 0, kind.field_count));
      groups.insert(groups.begin(), head.begin(), kind.has_head ? head.end() : head.begin());
      std::vector<std::uint16_t>& places = schema_.kinds.emplace_back();
      for (const field_group& group : groups) {
        const std::size_t width = group.reading.numbers.size();
        for (std::size_t index = 0; index < width * (group.last - group.first); ++index) {
          places.push_back(static_cast<std::uint16_t>(group.first_column + index % width));
        }
      }
      if (schema_.columns.size() > most_columns(rows_.text.size())) {
        return false;
      }
    }
    cell_end_ = first_cell + schema_.cell_count();
    return schema_.cell_count() <= most_cells(rows_.text.size());
  }

  void read_cells(parsed_table& table) {
    std::fill_n(table.cells.data(), first_cell, cell{});
    std::vector<std::uint32_t> last_of_kind(rows_.kinds.size());
    std::uint32_t at = first_cell;
    const auto add = [&](cell next, std::size_t index, std::uint32_t in_last_of_kind) {
      std::vector<std::uint32_t>& earlier = table.cells_of[index];
      next.row = static_cast<std::uint16_t>(table.cells_of[0].size() - (index == 0 ? 0 : 1));
      next.column = static_cast<std::uint16_t>(index);
      next.above = earlier.empty() ? 0 : earlier.back();
      next.above = next.twin = table.schema.columns[index].is_matrix ? in_last_of_kind : next.above;
      earlier.push_back(at);
      table.cells[at++] = next;
    };
    for (std::uint32_t row = 0; row < rows_.kind_of.size(); ++row) {
      const std::uint32_t kind = rows_.kind_of[row];
      const char* const start = rows_.row_start(row);
      std::uint32_t above = std::exchange(last_of_kind[kind], at);
      add({.form = static_cast<std::uint16_t>(kind)}, 0, 0);
      for (const field_group& group : groups_[kind]) {
        const std::size_t end_column = group.first_column + group.reading.numbers.size();
        for (std::size_t place = group.first; place < group.last; ++place) {
          std::string_view field = rows_.field(row, place, rows_.kinds[kind].field_count);
          for (std::size_t index = group.first_column; index < end_column; ++index) {
            above += above != 0 ? 1 : 0;
            add(readers_[index - 1].read(field, field.data() - start, rows_.text.data()), index,
                above);
          }
        }
      }
    }
  }

  static void find_step(parsed_table& table, std::size_t index) {
    column& plan = table.schema.columns[index];
    std::int64_t step = plan.has_numbers() ? 0 : 1;
    const auto number_in = [&](const cell& one) {
      return plan.forms[one.form].has_number() ? static_cast<std::int64_t>(one.number) : 0;
    };
    for (std::size_t at = 0; at < plan.cell_count && step != 1; ++at) {
      const std::int64_t number = number_in(table.cells[table.cells_of[index][at]]);
      step = step != 0 && number % step == 0 ? step : std::gcd(step, number);
    }
    if (step > 1) {
      plan.step = step;
      for (const std::uint32_t at : table.cells_of[index]) {
        cell& one = table.cells[at];
        one.number = plan.forms[one.form].has_number() ? number_in(one) / step : one.number;
      }
    }
  }

  void complete_cells(parsed_table& table) const {
    for (cell& one : table.cells.span().subspan(first_cell)) {
      const column& plan = table.schema.columns[one.column];
      const form& shape = plan.forms[one.form];
      if (shape.style.notation == notation::text) {
        table.texts[plan.shares_text ? 0 : one.column]
            .append(rows_.text.substr(one.number >> 32, one.number & UINT32_MAX))
            .push_back('\n');
      }
      one.complete(shape, table.cells[one.above]);
    }
    for (std::size_t index = 0; index < table.texts.size(); ++index) {
      table.schema.columns[index].text = table.texts[index];
    }
  }

  const split_rows& rows_;
  schema schema_;
  std::vector<std::vector<field_group>> groups_;  ///< By kind.
  std::vector<column_reader> readers_;            ///< By column, from the second.
  std::size_t cell_end_ = 0;
};

}  // namespace

std::optional<parsed_table> parse(const split_rows& rows) {
  return parser{rows}.run();
}

}  // namespace pleat::detail::table
