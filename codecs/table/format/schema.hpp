#pragma once

/// All that a decoder is told about a table before its cells.

#include <algorithm>
#include <optional>
#include <vector>

#include "table/format/form.hpp"
#include "wire.hpp"

namespace pleat::detail::table {

inline constexpr std::size_t max_region_size = std::size_t{2} << 20;
inline constexpr std::size_t max_symbols = UINT16_MAX;
inline constexpr std::size_t max_contexts = 4;
inline constexpr unsigned max_slot_bits = 15;
inline constexpr std::size_t max_terms = 6;
inline constexpr unsigned weight_bits = 12;

/// The way from a cell to an earlier one: back in reading order, then to twins, then up.
struct tap {
  std::uint8_t back = 0;
  std::uint8_t twins = 0;  ///< At most 3.
  std::uint8_t ups = 0;    ///< At most 3.

  bool operator==(const tap&) const = default;
};

/// What a context takes from a cell.
enum class aspect : std::uint8_t { whole, form, change, row };

struct context {
  table::tap tap;
  table::aspect aspect = aspect::whole;
};

/// `weight` / 2^`weight_bits` times the difference between two numbers.
struct term {
  tap plus;
  tap minus;
  std::int32_t weight = 0;
};

/// A number is expected to be the sum of its base, the bias and the terms.
struct predictor {
  std::optional<tap> base;
  std::uint64_t bias = 0;
  std::vector<term> terms;
  std::uint8_t guide = 0;       ///< How far back the cell is whose miss hints at this one's.
  std::uint8_t usual_bits = 0;  ///< The length of a miss, until some have been seen.
};

struct column {
  std::uint32_t cell_count = 0;
  std::vector<form> forms;  ///< In order of first use.
  /// If not zero, the column has this many distinct cells, each spelt out only at its first use.
  std::uint32_t entry_count = 0;
  std::vector<context> contexts;  ///< For the entry if there are entries, else for the form.
  unsigned slot_bits = 0;         ///< There is room for 2 to this power of their values.
  /// If not zero, a cell's twin is the last in the column that had the same cell this far back.
  std::uint8_t key = 0;
  std::uint64_t step = 1;  ///< The numbers are coded as multiples of this.
  table::predictor predictor;
  bool is_matrix = false;    ///< Whether it has many places in a row, each with its own cell above.
  bool shares_text = false;  ///< Whether its lines of text are among those of column 0.
  std::string_view text;

  [[nodiscard]] bool has_numbers() const { return std::ranges::any_of(forms, &form::has_number); }
};

/// A row starts with a cell of column 0, which is empty, and whose form is the row's kind.
struct schema {
  std::vector<column> columns;
  std::vector<std::vector<std::uint16_t>> kinds;  ///< The columns of a row's other cells.

  [[nodiscard]] std::size_t cell_count() const;
  [[nodiscard]] std::size_t slot_count() const;
};

/// Limits in proportion to the size of a region, which bound the work of decoding it.
[[nodiscard]] constexpr std::size_t most_cells(std::size_t size) {
  return 2 * size;
}

[[nodiscard]] constexpr std::size_t most_columns(std::size_t size) {
  return std::min<std::size_t>(size / 64, 1024);
}

[[nodiscard]] constexpr std::size_t most_slots(std::size_t size) {
  return size / 2;
}

void write_schema(const schema& table, bytes& out);

/// The result refers to the bytes of `coded`.
[[nodiscard]] schema read_schema(byte_view coded, std::size_t region_size);

}  // namespace pleat::detail::table
