#pragma once

/// Finds numbers in text: the reverse of `spelling`.

#include <optional>

#include "table/format/form.hpp"

namespace pleat::detail::table {

struct numeral {
  std::size_t start = 0;
  std::size_t end = 0;
  std::size_t exponent_end = 0;  ///< The same as `end` if there is no exponent.
  table::style style;
  std::int16_t scale = 0;
  std::uint64_t number = 0;
};

/// The first number in `text`. Where several styles would spell it, takes the one most like
/// `usual`: 12 may or may not be filled to two digits, and 03/04/2020 may be in March or in April.
[[nodiscard]] std::optional<numeral> find_numeral(std::string_view text, const style& usual);

/// The number, if `text` is one in hexadecimal and has no other letters but those of "0x".
[[nodiscard]] std::optional<numeral> find_hexadecimal(std::string_view text, const style& usual);

/// Where a line of a log has its time, with the date and whatever else leads up to it.
struct stamp {
  std::size_t start;
  std::size_t end;
};

[[nodiscard]] std::optional<stamp> find_stamp(std::string_view line);

}  // namespace pleat::detail::table
