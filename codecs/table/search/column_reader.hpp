#pragma once

/// Turns fields into cells, in the way that a `reading` says, and collects their forms.

#include "table/format/history.hpp"
#include "table/search/lines.hpp"
#include "table/search/numbering.hpp"
#include "table/search/reading.hpp"
#include "table/search/scan.hpp"

namespace pleat::detail::table {

/// Brings a number to the scale of `usual`, if that leaves out its trailing zeros and no others.
inline void widen(numeral& found, const style& usual, std::string_view text) {
  style& how = found.style;
  const unsigned shortest = usual.fraction - usual.trimmed;
  const bool takes_fraction =
      how.notation == notation::decimal || how.notation == notation::seconds;
  if (!takes_fraction || how.fraction < shortest || how.fraction > usual.fraction ||
      found.exponent_end != found.end || (how.mark != 0 && how.mark != usual.mark) ||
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
inline void shed_zeros(numeral& found, unsigned count, std::string_view text) {
  for (; count > 0 && found.style.fraction > 0 && text[found.end - 1] == '0'; --count) {
    found.number = static_cast<std::int64_t>(found.number) / 10;
    ++found.scale;
    found.end -= --found.style.fraction == 0 ? 2 : 1;
  }
}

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
      usual_.mark = usual_.digits == in_thousands ? found->style.mark : usual_.mark;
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

}  // namespace pleat::detail::table
