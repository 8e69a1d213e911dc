#pragma once

/// Decides, from a sample, how the fields at one place in a kind of row are to become cells.

#include "table/format/form.hpp"
#include "table/search/rows.hpp"

namespace pleat::detail::table {

struct number_reading {
  /// The style to start from. If it has digits `trimmed`, shorter fractions are brought to its
  /// scale.
  style usual;
  /// So many zeros end most fractions, which have fewer digits of precision than they show.
  unsigned idle_zeros = 0;
};

struct reading {
  /// `none` for a word from a list, `text`, `hexadecimal`, or `decimal` for any other numbers.
  table::notation notation = notation::none;
  table::anchor anchor = anchor::gap;
  std::vector<number_reading> numbers{1};  ///< One for each cell that the field becomes.
};

/// The blanks before a field, as far as a form can stand for them.
[[nodiscard]] inline std::size_t leading_blanks(std::string_view field) {
  std::size_t count = 0;
  while (count < field.size() && count < UINT8_MAX && field[count] == ' ') {
    ++count;
  }
  return count;
}

/// The `spaces` of a cell whose prefix and number take `width`, and which with its `blanks` starts
/// `offset` bytes into its row.
[[nodiscard]] constexpr std::size_t spaces_for(anchor kind, std::size_t offset, std::size_t blanks,
                                               std::size_t width) {
  return blanks + (kind >= anchor::start ? offset : 0) +
         (kind == anchor::width || kind == anchor::end ? width : 0);
}

/// For the fields from `first` up to `last`, taken together.
[[nodiscard]] reading choose_reading(const split_rows& rows, const row_kind& kind,
                                     std::size_t first, std::size_t last);

}  // namespace pleat::detail::table
