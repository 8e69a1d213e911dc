#include "table/search/parse.hpp"

#include <numeric>
#include <utility>

#include "table/search/column_reader.hpp"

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
