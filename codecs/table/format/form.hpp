#pragma once

/// A cell is a form and a number. The form is all that the cell has in common with others in its
/// column: padding, quotes, a unit, the way the digits are written, the delimiter or line end.

#include <array>
#include <cstdint>
#include <string_view>

#include "cpu.hpp"

namespace pleat::detail::table {

/// What stands between a form's prefix and its suffix.
enum class notation : std::uint8_t {
  none,     ///< Nothing: the prefix is a word.
  text,     ///< The next line of the column's text, and `style::digits` more.
  decimal,  ///< -12.50. An exponent is part of the suffix.
  hexadecimal,
  minutes,  ///< 9:05
  seconds,  ///< 09:05:59.250
  year_month_day,
  day_month_year,
  month_day_year,
};

/// What a form's `spaces` measures, and so how many blanks go before the cell.
enum class anchor : std::uint8_t {
  gap,    ///< The blanks themselves.
  width,  ///< The blanks, the prefix and the number.
  start,  ///< From the start of the row to the prefix.
  end,    ///< From the start of the row to the suffix.
};

/// So many decimal digits fit in 63 bits.
inline constexpr unsigned max_digits = 18;

inline constexpr auto powers_of_ten = [] {
  std::array<std::uint64_t, max_digits + 1> powers{1};
  for (unsigned at = 1; at < powers.size(); ++at) {
    powers[at] = 10 * powers[at - 1];
  }
  return powers;
}();

/// Every month has 31 days, so that any date has a number, and a month is always the same step.
inline constexpr unsigned days_in_month = 31;
inline constexpr unsigned months_in_year = 12;
inline constexpr unsigned sixty = 60;

/// In place of a decimal's `digits`: its thousands are separated, by the mark that is not its
/// point.
inline constexpr std::uint8_t in_thousands = UINT8_MAX;

[[nodiscard]] constexpr char other_mark(char mark) {
  return mark == ',' ? '.' : ',';
}

struct style {
  table::notation notation = notation::none;
  std::uint8_t digits = 0;    ///< Zeros fill the whole part, hour, day and month to this many.
  std::uint8_t fraction = 0;  ///< The digits of the number that come after the point.
  std::uint8_t trimmed = 0;   ///< How many of those are left out if they are trailing zeros.
  char mark = 0;  ///< The point; what separates the parts of a date; or the digit for ten.
  table::anchor anchor = anchor::gap;
  std::uint16_t spaces = 0;

  bool operator==(const style&) const = default;
};

struct form {
  table::style style;
  std::int16_t scale = 0;  ///< The power of ten that a unit of the number stands for.
  std::string_view prefix;
  std::string_view suffix;

  bool operator==(const form&) const = default;
  [[nodiscard]] bool has_number() const { return style.notation >= notation::decimal; }
};

/// Writes a number, from its last digit to its first.
class spelling {
 public:
  /// This many bytes may be read from the start of the result, however short it is.
  static constexpr std::size_t slack = 16;

  /// The digits and fraction of `how` are at most `max_digits`, `in_thousands` apart.
  [[nodiscard]] PLEAT_INLINE std::string_view spell(const style& how, std::uint64_t number) {
    char* const end = buffer_.data() + longest;
    char* at = end;
    if (how.notation == notation::decimal) [[likely]] {
      const bool negative = static_cast<std::int64_t>(number) < 0;
      number = negative ? 0 - number : number;
      put_fraction(at, how, number);
      for (; how.digits == in_thousands && number >= 1000; number /= 1000) {
        put_whole(at, number % 1000, 3);
        *--at = other_mark(how.mark);
      }
      put_whole(at, number, how.digits == in_thousands ? 1 : how.digits);
      at[-1] = '-';
      at -= negative ? 1 : 0;
    } else if (how.notation == notation::hexadecimal) {
      put_hexadecimal(at, how, number);
    } else if (how.notation <= notation::seconds) {
      put_time(at, how, number);
    } else {
      put_date(at, how, number);
    }
    return {at, static_cast<std::size_t>(end - at)};
  }

 private:
  static constexpr std::size_t longest = 64;

  PLEAT_INLINE static void put_whole(char*& at, std::uint64_t number, unsigned least_digits) {
    for (const char* const filled = at - least_digits; number != 0 || at > filled; number /= 10) {
      *--at = static_cast<char>('0' + number % 10);
    }
  }

  /// Leaves the whole part in `number`.
  PLEAT_INLINE static void put_fraction(char*& at, const style& how, std::uint64_t& number) {
    unsigned left = how.fraction;
    for (const unsigned kept = how.fraction - how.trimmed; left > kept && number % 10 == 0;) {
      number /= 10;
      --left;
    }
    if (left > 0) {
      for (; left > 0; --left, number /= 10) {
        *--at = static_cast<char>('0' + number % 10);
      }
      *--at = how.mark;
    }
  }

  static void put_hexadecimal(char*& at, const style& how, std::uint64_t number) {
    for (const char* const filled = at - how.digits; number != 0 || at > filled; number /= 16) {
      const auto digit = static_cast<int>(number % 16);
      *--at = static_cast<char>(digit < 10 ? '0' + digit : how.mark + digit - 10);
    }
  }

  static void put_time(char*& at, const style& how, std::uint64_t number) {
    put_fraction(at, how, number);
    for (unsigned parts = how.notation == notation::seconds ? 2 : 1; parts > 0; --parts) {
      put_whole(at, number % sixty, 2);
      *--at = ':';
      number /= sixty;
    }
    put_whole(at, number, how.digits);
  }

  static void put_date(char*& at, const style& how, std::uint64_t number) {
    const std::uint64_t day = number % days_in_month + 1;
    const std::uint64_t month = number / days_in_month % months_in_year + 1;
    const std::uint64_t year = number / days_in_month / months_in_year;
    const bool year_first = how.notation == notation::year_month_day;
    const bool month_first = how.notation == notation::month_day_year;
    put_whole(at, year_first ? day : year, year_first ? how.digits : 4);
    *--at = how.mark;
    put_whole(at, month_first ? day : month, how.digits);
    *--at = how.mark;
    put_whole(at, year_first ? year : (month_first ? month : day), year_first ? 4 : how.digits);
  }

  std::array<char, longest + slack> buffer_{};
};

}  // namespace pleat::detail::table
