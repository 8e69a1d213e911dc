#include "table/search/reading.hpp"

#include <bit>

#include "estimate.hpp"
#include "table/format/characters.hpp"
#include "table/search/scan.hpp"

namespace pleat::detail::table {
namespace {

constexpr std::size_t most_numbers = 10;

std::size_t count_distinct(std::vector<std::size_t> hashes) {
  std::ranges::sort(hashes);
  return static_cast<std::size_t>(std::unique(hashes.begin(), hashes.end()) - hashes.begin());
}

/// What a sample says of the first number in a field, or of the second, and so on.
class number_survey {
 public:
  void add(const numeral& found, std::string_view text) {
    const unsigned fraction = found.style.fraction;
    // Of the two orders of day and month, a date that allows only one knows better.
    usual_.notation = found.style.notation;
    usual_.digits = found.style.digits;
    ++count_;
    usual_.mark = fraction > 0 || usual_.digits == in_thousands ? found.style.mark : usual_.mark;
    if (fraction > 0) {
      longest_with_zero_ = std::max(longest_with_zero_, text[found.end - 1] == '0' ? fraction : 0);
    }
    has_exponents_ |= found.exponent_end != found.end;
    ++fractions_[fraction];
    for (unsigned zeros = 0; zeros < fraction && text[found.end - 1 - zeros] == '0'; ++zeros) {
      ++zeros_[zeros];
    }
  }

  [[nodiscard]] const style& latest() const { return usual_; }

  /// Numbers with trailing zeros left out are best kept at the scale that most of them fill.
  [[nodiscard]] number_reading result() const {
    unsigned shortest = 0;
    while (shortest < max_digits && fractions_[shortest] == 0) {
      ++shortest;
    }
    const auto* const commonest = std::max_element(&fractions_[shortest], fractions_.end());
    const auto fraction = static_cast<unsigned>(commonest - fractions_.begin());
    style how = usual_;
    if (!has_exponents_ && longest_with_zero_ <= shortest && 2 * *commonest > count_) {
      how.fraction = static_cast<std::uint8_t>(fraction);
      how.trimmed = static_cast<std::uint8_t>(fraction - shortest);
    }
    unsigned zeros = 0;
    while (how.trimmed == 0 && 5 * zeros_[zeros] > 3 * count_) {
      ++zeros;
    }
    return {how, zeros};
  }

 private:
  style usual_;
  std::size_t count_ = 0;
  std::array<std::size_t, max_digits + 1> fractions_{};
  std::array<std::size_t, max_digits + 1> zeros_{};  ///< By place, from the end.
  unsigned longest_with_zero_ = 0;
  bool has_exponents_ = false;
};

class field_survey {
 public:
  /// `field` starts `offset` bytes into its row.
  void add(std::string_view field, std::size_t offset) {
    const std::size_t blanks = leading_blanks(field);
    field.remove_prefix(blanks);
    has_blanks_ |= blanks > 0;
    if (const std::optional<numeral> found = find_hexadecimal(field, hexadecimal_)) {
      hexadecimal_ = found->style;
      ++hexadecimals_;
    }
    std::size_t width = field.size();
    std::size_t skeleton = 0;
    std::size_t count = 0;
    for (; count < most_numbers; ++count) {
      const std::optional<numeral> found = find_numeral(field, numbers_[count].latest());
      if (!found) {
        break;
      }
      numbers_[count].add(*found, field);
      const std::string_view prefix = field.substr(0, found->start);
      width = count == 0 ? found->end : width;
      has_times_ |= found->style.notation > notation::decimal;
      lettered_ += count == 0 && std::ranges::any_of(prefix, is_letter) ? 1 : 0;
      skeleton = 31 * skeleton + hash_of(prefix);
      field.remove_prefix(found->exponent_end);
    }
    ++number_counts_[count];
    skeletons_.push_back(31 * skeleton + hash_of(field));
    for (unsigned kind = 0; kind < stops_.size(); ++kind) {
      stops_[kind].push_back(spaces_for(static_cast<anchor>(kind), offset, blanks, width));
    }
  }

  /// The anchor under which the blanks are the most regular.
  [[nodiscard]] anchor best_anchor() {
    unsigned best = 0;
    float least_bits = 0;
    for (unsigned kind = 0; kind < stops_.size() && has_blanks_; ++kind) {
      std::array<std::uint32_t, 256> counts{};
      for (const std::size_t stop : stops_[kind]) {
        ++counts[stop % counts.size()];
      }
      const float bits = entropy_bits(counts);
      if (kind == 0 || bits < least_bits) {
        least_bits = bits;
        best = kind;
      }
    }
    return static_cast<anchor>(best);
  }

  /// How many numbers to take from each field; none if what surrounds them is too varied.
  [[nodiscard]] std::size_t number_count() const {
    const std::size_t size = skeletons_.size();
    std::size_t count = most_numbers;
    for (std::size_t longer = 0; count > 0; --count) {
      longer += number_counts_[count];
      if (longer * 16 > size - number_counts_[0]) {
        break;
      }
    }
    return count_distinct(skeletons_) > 3 + size / 6 ? 0 : count;
  }

  /// Whether the digits may be parts of names, such as H12 and 10.0.0.1.
  [[nodiscard]] bool may_be_names() const {
    return !has_times_ && (number_count() > 1 || 4 * lettered_ > skeletons_.size() ||
                           2 * number_counts_[0] > skeletons_.size());
  }

  [[nodiscard]] std::optional<style> hexadecimal_style() const {
    const bool fits = hexadecimal_.mark != 0 && 8 * hexadecimals_ >= 7 * skeletons_.size() &&
                      (count_distinct(skeletons_) > 4 || hexadecimal_.mark == 'a');
    return fits ? std::optional{hexadecimal_} : std::nullopt;
  }

  [[nodiscard]] number_reading number_at(std::size_t index) const {
    return numbers_[index].result();
  }

 private:
  std::array<number_survey, most_numbers> numbers_;
  std::array<std::size_t, most_numbers + 1> number_counts_{};
  std::vector<std::size_t> skeletons_;  ///< Hashes of the fields without their numbers.
  std::array<std::vector<std::size_t>, 4> stops_;
  style hexadecimal_;  ///< Has a mark once a letter has been seen.
  std::size_t hexadecimals_ = 0;
  std::size_t lettered_ = 0;
  bool has_times_ = false;
  bool has_blanks_ = false;
};

/// Whether each distinct field comes `uses` times, on average, and a list can hold them all.
bool has_few_words(const split_rows& rows, const row_kind& kind, std::size_t index,
                   std::size_t uses) {
  constexpr std::size_t most_words = 20000;
  const std::size_t most = std::min(kind.rows.size() / uses, most_words);
  std::vector<bool> seen(std::bit_ceil(8 * most + 1));
  std::size_t distinct = 0;
  for (std::size_t at = 0; at < kind.rows.size() && distinct <= most; ++at) {
    const std::string_view field = rows.field(kind.rows[at], index, kind.field_count);
    auto mark = seen[hash_of(field.substr(leading_blanks(field))) & (seen.size() - 1)];
    distinct += mark ? 0 : 1;
    mark = true;
  }
  return distinct <= most;
}

}  // namespace

reading choose_reading(const split_rows& rows, const row_kind& kind, std::size_t first,
                       std::size_t last) {
  if (first < 16 && (kind.prose_fields >> first & 1) != 0) {
    return {notation::text};
  }
  const std::size_t total = kind.rows.size() * (last - first);
  const std::size_t count = std::min(total, std::clamp<std::size_t>(total / 16, 48, 256));
  field_survey survey;
  for (std::size_t index = 0; index < count; ++index) {
    const std::size_t pick = scatter(index, count, total);
    const std::uint32_t row = kind.rows[pick / (last - first)];
    const std::string_view field = rows.field(row, first + pick % (last - first), kind.field_count);
    survey.add(field, static_cast<std::size_t>(field.data() - rows.row_start(row)));
  }
  reading result{notation::decimal, survey.best_anchor()};
  const std::size_t numbers = survey.number_count();
  const std::optional<style> hexadecimal = survey.hexadecimal_style();
  if (hexadecimal && !has_few_words(rows, kind, first, 12)) {
    result.notation = notation::hexadecimal;
    result.numbers = {{*hexadecimal}};
  } else if (numbers == 0) {
    result.notation = has_few_words(rows, kind, first, 3) ? notation::none : notation::text;
  } else if (survey.may_be_names() && last == first + 1 && has_few_words(rows, kind, first, 12)) {
    result.notation = notation::none;
  } else {
    result.numbers.resize(numbers);
    for (std::size_t index = 0; index < numbers; ++index) {
      result.numbers[index] = survey.number_at(index);
    }
  }
  return result;
}

}  // namespace pleat::detail::table
