#include "table/search/scan.hpp"

#include <algorithm>

#include "table/format/characters.hpp"

namespace pleat::detail::table {
namespace {

/// A run of digits, which may be empty.
struct digit_run {
  std::size_t end;
  unsigned count = 0;
  std::uint64_t value = 0;
  bool has_leading_zero = false;

  digit_run(std::string_view text, std::size_t start, unsigned most = max_digits) : end{start} {
    for (; count < most && is_digit(char_at(text, end)); ++count) {
      value = 10 * value + static_cast<unsigned>(text[end++] - '0');
    }
    has_leading_zero = count > 0 && text[start] == '0';
  }
};

std::uint8_t least_digits(const digit_run& whole, const style& usual) {
  if (whole.has_leading_zero || whole.count == 0) {
    return static_cast<std::uint8_t>(whole.count);
  }
  return usual.notation != notation::none && usual.digits <= whole.count ? usual.digits : 1;
}

bool is_point(std::string_view text, std::size_t at) {
  const char mark = char_at(text, at);
  return (mark == '.' || mark == ',') && is_digit(char_at(text, at + 1));
}

/// Extends `found`, which has `digits` so far, over a fraction.
void take_fraction(std::string_view text, unsigned digits, numeral& found) {
  if (!is_point(text, found.end) || digits >= max_digits) {
    return;
  }
  const char mark = text[found.end];
  const digit_run fraction{text, found.end + 1, max_digits - digits};
  // In 10.0.0.1 and 1,234,567 no mark is a point.
  const bool again = is_point(text, fraction.end) && text[fraction.end] == mark;
  if (again || char_at(text, found.start - 1) == mark) {
    return;
  }
  found.style.mark = mark;
  found.style.fraction = static_cast<std::uint8_t>(fraction.count);
  found.scale = static_cast<std::int16_t>(-static_cast<int>(fraction.count));
  found.number = found.number * powers_of_ten[fraction.count] + fraction.value;
  found.end = fraction.end;
}

/// Extends `found` over groups of three digits and a fraction. On its own 1,234 is a fraction and
/// 192.168.100.200 is an address, but in a column of thousands they are thousands, and so is 12.
bool take_thousands(std::string_view text, const digit_run& first, const style& usual,
                    numeral& found) {
  const bool is_usual = usual.digits == in_thousands;
  const char separator = is_usual ? other_mark(usual.mark) : char_at(text, first.end);
  if ((separator != ',' && separator != '.') || first.count == 0 || first.count > 3 ||
      char_at(text, found.start - 1) == separator) {
    return false;
  }
  // Nearly every number is a plain fraction, and leaves here.
  if (!is_usual && !is_point(text, first.end + 4)) {
    return false;
  }
  numeral whole = found;
  unsigned digits = first.count;
  for (; is_point(text, whole.end) && text[whole.end] == separator; digits += 3) {
    const digit_run group{text, whole.end + 1};
    if (group.count != 3 || digits + 3 > max_digits) {
      return false;
    }
    whole.number = 1000 * whole.number + group.value;
    whole.end = group.end;
  }
  const unsigned groups = (digits - first.count) / 3;
  take_fraction(text, digits, whole);
  const bool is_plain =
      (groups > 0 && whole.style.fraction > 0) || (groups > 1 && (groups != 3 || separator == ','));
  if ((first.has_leading_zero && digits > 1) || !(is_usual || is_plain)) {
    return false;
  }
  whole.style.digits = in_thousands;
  whole.style.mark = other_mark(separator);
  found = whole;
  return true;
}

bool take_time(std::string_view text, const digit_run& hours, const style& usual, numeral& found) {
  constexpr unsigned digits_in_a_day = 6;
  const auto is_part = [&](const digit_run& part) { return part.count == 2 && part.value < sixty; };
  const digit_run minutes{text, hours.end + 1};
  if (hours.count > 2 || !is_part(minutes)) {
    return false;
  }
  found.style = {notation::minutes, std::max<std::uint8_t>(1, least_digits(hours, usual))};
  found.number = hours.value * sixty + minutes.value;
  found.end = minutes.end;
  const digit_run seconds{text, minutes.end + 1};
  if (char_at(text, minutes.end) == ':' && is_part(seconds)) {
    found.style.notation = notation::seconds;
    found.number = found.number * sixty + seconds.value;
    found.end = seconds.end;
    take_fraction(text, digits_in_a_day, found);
  }
  return true;
}

bool take_date(std::string_view text, const digit_run& first, const style& usual, numeral& found) {
  const char mark = text[first.end];
  const digit_run second{text, first.end + 1, 3};
  if (char_at(text, second.end) != mark) {
    return false;
  }
  const digit_run third{text, second.end + 1};
  const auto take = [&](notation order, const digit_run& year, const digit_run& month,
                        const digit_run& day) {
    const bool filled = month.has_leading_zero || day.has_leading_zero || usual.digits != 1;
    const auto digits = static_cast<std::uint8_t>(filled && month.count + day.count == 4 ? 2 : 1);
    const auto fits = [&](const digit_run& part, unsigned most) {
      return part.value - 1 < most && part.count == (part.value < 10 ? digits : 2);
    };
    if (year.count != 4 || !fits(month, months_in_year) || !fits(day, days_in_month)) {
      return false;
    }
    found.style = {.notation = order, .digits = digits, .mark = mark};
    found.number = (year.value * months_in_year + month.value - 1) * days_in_month + day.value - 1;
    found.end = third.end;
    return true;
  };
  const bool month_first = usual.notation == notation::month_day_year ||
                           (usual.notation != notation::day_month_year && mark == '/');
  return take(notation::year_month_day, first, second, third) ||
         (month_first && take(notation::month_day_year, third, first, second)) ||
         take(notation::day_month_year, third, second, first) ||
         take(notation::month_day_year, third, first, second);
}

void take_exponent(std::string_view text, numeral& found) {
  const char letter = char_at(text, found.end);
  if (letter != 'e' && letter != 'E' && letter != 'D') {
    return;
  }
  const char sign = char_at(text, found.end + 1);
  const bool is_signed = sign == '-' || sign == '+';
  const digit_run power{text, found.end + (is_signed ? 2 : 1), 3};
  if (power.count > 0 && (is_signed || found.style.fraction > 0)) {
    const auto size = static_cast<int>(power.value);
    found.scale = static_cast<std::int16_t>(found.scale + (sign == '-' ? -size : size));
    found.exponent_end = power.end;
  }
}

/// Whether the character at `at` is not joined to a word or a number before it.
bool stands_free(std::string_view text, std::size_t at) {
  return at == 0 || text[at - 1] == ' ' || text[at - 1] == '"' || text[at - 1] == '(' ||
         text[at - 1] == '=' || text[at - 1] == ':' || text[at - 1] == '[' || text[at - 1] == '$';
}

}  // namespace

std::optional<numeral> find_numeral(std::string_view text, const style& usual) {
  numeral found;
  found.start = static_cast<std::size_t>(std::ranges::find_if(text, is_digit) - text.begin());
  if (found.start == text.size()) {
    return std::nullopt;
  }
  // A fraction may lack its whole part, but after another number the point is only a separator.
  if (char_at(text, found.start - 1) == '.' && (usual.digits == 0 || found.start > 1) &&
      (stands_free(text, found.start - 1) || text[found.start - 2] == '-')) {
    numeral bare{found.start - 1, found.start - 1};
    take_fraction(text, 0, bare);
    found.start -= bare.style.fraction > 0 ? 1 : 0;
  }
  const digit_run whole{text, found.start};
  const char next = whole.count > 0 ? char_at(text, whole.end) : '\0';
  if ((next == ':' && take_time(text, whole, usual, found)) ||
      ((next == '-' || next == '/' || next == '.') && take_date(text, whole, usual, found))) {
    found.exponent_end = found.end;
    return found;
  }
  found.style = {notation::decimal, least_digits(whole, usual)};
  found.number = whole.value;
  found.end = whole.end;
  if (!take_thousands(text, whole, usual, found)) {
    take_fraction(text, whole.value == 0 && whole.count == 1 ? 0 : whole.count, found);
  }
  found.exponent_end = found.end;
  take_exponent(text, found);
  if (found.number != 0 && char_at(text, found.start - 1) == '-' &&
      stands_free(text, found.start - 1)) {
    --found.start;
    found.number = 0 - found.number;
  }
  return found;
}

std::optional<numeral> find_hexadecimal(std::string_view text, const style& usual) {
  constexpr std::size_t most_digits = 16;
  const auto is_alphanumeric = [](char c) { return is_digit(c) || is_letter(c); };
  numeral found;
  found.start =
      static_cast<std::size_t>(std::ranges::find_if(text, is_alphanumeric) - text.begin());
  found.start += text.substr(found.start).starts_with("0x") ? 2 : 0;
  char ten = 0;
  for (found.end = found.start; is_alphanumeric(char_at(text, found.end)); ++found.end) {
    const char c = text[found.end];
    ten = ten == 0 && is_letter(c) ? (c < 'a' ? 'A' : 'a') : ten;
    if (is_letter(c) && (c < ten || c >= ten + 6)) {
      return std::nullopt;
    }
    found.number = 16 * found.number + static_cast<unsigned>(is_digit(c) ? c - '0' : c - ten + 10);
  }
  const std::size_t count = found.end - found.start;
  if (count == 0 || count > most_digits ||
      std::ranges::any_of(text.substr(found.end), is_alphanumeric)) {
    return std::nullopt;
  }
  const std::size_t digits =
      text[found.start] == '0' ? count : (usual.digits <= count ? usual.digits : 1);
  found.style = {.notation = notation::hexadecimal,
                 .digits = static_cast<std::uint8_t>(digits),
                 .mark = ten != 0 ? ten : usual.mark};
  found.exponent_end = found.end;
  return found;
}

std::optional<stamp> find_stamp(std::string_view line) {
  constexpr std::size_t reach = 96;
  constexpr std::size_t longest_date = 32;
  constexpr unsigned least_epoch_digits = 9;
  const std::string_view head = line.substr(0, reach);
  for (std::size_t colon = head.find(':', 2); colon != std::string_view::npos;
       colon = head.find(':', colon + 1)) {
    const digit_run hours{line, colon - 2};
    numeral time{colon - 2};
    if (hours.count == 2 && !is_digit(char_at(line, colon - 3)) &&
        take_time(line, hours, {}, time) && time.style.notation == notation::seconds) {
      const std::size_t bracket = head.find_last_of("[\"", colon);
      const bool leads = colon <= longest_date;
      const std::size_t start = bracket == std::string_view::npos ? colon - 2 : bracket;
      return stamp{leads && (bracket == std::string_view::npos || bracket == 0) ? 0 : start,
                   time.end};
    }
  }
  // Seconds since 1970, or since the machine started.
  numeral count{std::min(head.find_first_not_of("[ "), head.size())};
  const digit_run whole{line, count.start};
  count.end = whole.end;
  take_fraction(line, whole.count, count);
  if (whole.count >= least_epoch_digits || (count.style.fraction >= 3 && line[0] == '[')) {
    return stamp{0, count.end};
  }
  return std::nullopt;
}

}  // namespace pleat::detail::table
