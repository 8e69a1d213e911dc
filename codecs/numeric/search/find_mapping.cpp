// Each plausible mapping is tried on a sample of the words, and priced by the logarithms of the
// steps between its values, plus its plain bits.

#include "numeric/search/find_mapping.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "estimate.hpp"
#include "numeric/format/floats.hpp"
#include "numeric/format/word_index.hpp"

namespace pleat::detail {
namespace {

using word_list = std::vector<std::uint64_t>;
using word_view = std::span<const std::uint64_t>;

constexpr std::size_t mapping_window = 16;

word_list take_sample(const column& words, std::size_t most_windows) {
  word_list sample(std::min(words.size, most_windows * mapping_window));
  if (sample.size() == words.size) {
    words.load(0, sample);
    return sample;
  }
  for (std::size_t index = 0; index < most_windows; ++index) {
    words.load(scatter(index, most_windows, words.size / mapping_window) * mapping_window,
               std::span{sample}.subspan(index * mapping_window, mapping_window));
  }
  return sample;
}

/// A word that is common, and far more so than any other.
std::optional<std::uint64_t> find_fill(word_view sample) {
  word_index index{sample.size()};
  std::vector<std::size_t> counts(sample.size() + 1);
  for (const std::uint64_t word : sample) {
    ++counts[index.place_of(word)];
  }
  const auto top = std::ranges::max_element(counts);
  const std::size_t count = std::exchange(*top, 0);
  if (index.words().size() < 8 || count * 64 < sample.size() + 512 ||
      count < 4 * std::ranges::max(counts)) {
    return std::nullopt;
  }
  return index.words()[top - counts.begin()];
}

struct trial {
  mapping map;
  std::vector<std::int32_t> values;
  double bits = 0;  ///< For each word.
};

trial try_mapping(mapping map, word_view sample) {
  trial result{std::move(map), std::vector<std::int32_t>(sample.size())};
  std::vector<std::int32_t> seconds(sample.size());
  bytes fills(sample.size());
  bit_writer plain{sample.size() * result.map.most_plain_bits()};
  word_splitter{result.map, isa::portable}.split(
      sample, {result.values.data(), fills.data(), seconds.data()}, plain);
  const auto step_bits = [](const std::vector<std::int32_t>& values, std::size_t at) {
    return rough_log2(1 +
                      4 * std::abs(static_cast<float>(std::int64_t{values[at]} - values[at - 1])));
  };
  result.bits = 8.0 * static_cast<double>(plain.written().size());
  for (std::size_t at = 1; at < sample.size(); ++at) {
    result.bits += step_bits(result.values, at) + step_bits(seconds, at);
  }
  result.bits /= static_cast<double>(sample.size());
  return result;
}

/// The power of ten or of two by which the floats were most likely divided.
std::uint32_t find_divisor(word_view sample, const float_format& format) {
  constexpr std::size_t most_words = 128;
  const std::size_t count = std::min(sample.size(), most_words);
  std::uint32_t best = 1;
  float best_bits = HUGE_VALF;
  for (const std::uint64_t base : {10, 2}) {
    for (std::uint64_t power = 1; power <= UINT32_MAX; power *= base) {
      const auto divisor = static_cast<std::uint32_t>(power);
      float bits = 0;
      for (std::size_t index = 0; index < count; ++index) {
        const std::uint64_t word = sample[scatter(index, count, sample.size())];
        const std::int32_t numerator = format.numerator(word, divisor).value_or(0);
        const std::uint64_t off = zigzag(word - format.quotient(numerator, divisor));
        bits += rough_log2(static_cast<float>(divisor)) +
                static_cast<float>(off < 64 ? 2 * bit_length(off) : format.sign_bit());
      }
      if (bits < best_bits) {
        best_bits = bits;
        best = divisor;
      }
    }
  }
  return best;
}

/// Adds the ways to read the words as floats, if their exponents are those of measurements.
void try_floats(mapping map, word_view sample, std::vector<trial>& trials) {
  const float_format format{map.width};
  std::vector<int> exponents;
  std::size_t sign_changes = 0;
  for (std::size_t at = 0; at < sample.size(); ++at) {
    if (low_bits(sample[at], format.sign_bit()) != 0) {
      exponents.push_back(format.exponent(sample[at]));
    }
    sign_changes += at > 0 && format.is_negative(sample[at] ^ sample[at - 1]) ? 1 : 0;
  }
  std::ranges::sort(exponents);
  if (exponents.empty() || exponents[exponents.size() / 4] == 0 ||
      exponents[exponents.size() * 3 / 4] > 2 * format.bias()) {
    return;
  }
  map.shift = std::min(map.shift, format.fraction_bits());
  map.kind = mapping_kind::fraction;
  map.parameter = find_divisor(sample, format);
  trials.push_back(try_mapping(map, sample));

  // The price by steps flatters a logarithm, which is not linear, and flatters fixed point where
  // sizes vary widely. So the spread of the exponents decides between them.
  constexpr int headroom = 3;
  constexpr int least_top_bit = 6;
  const int top = exponents[exponents.size() - 1 - exponents.size() / 512] + headroom;
  const int unit = top - static_cast<int>(fixed_point_top_bit(map));
  if (unit > 0 && top <= 2 * format.bias() &&
      exponents[exponents.size() / 16] >= unit + least_top_bit) {
    map.kind = mapping_kind::fixed_point;
    map.parameter = static_cast<std::uint32_t>(unit);
  } else {
    map.kind = sign_changes * 8 > sample.size() ? mapping_kind::magnitude : mapping_kind::logarithm;
    map.parameter = 0;
  }
  trials.push_back(try_mapping(map, sample));
  trials.back().bits -= 1;  // As integers they look as good until they change sign or exponent.
}

/// The distinct words, if they are few enough to be worth listing.
std::optional<word_list> distinct_words(const column& words, const mapping& map) {
  const std::size_t most = std::min(mapping::max_table_size, words.size / 4);
  word_index index{most + word_batch_size};
  bool is_short = true;
  words.scan([&](std::size_t first, word_view batch) {
    for (const std::uint64_t word : batch) {
      if (map.fill != fill_kind::hole || word != map.fill_word) {
        index.place_of(word);
      }
    }
    // A list that will be short enough grows slowly well before it is full.
    const std::size_t size = index.words().size();
    is_short = size <= most && (size < 8 * word_batch_size || size * 4 < first * 3);
    return is_short;
  });
  return is_short ? std::optional{index.words()} : std::nullopt;
}

/// Whether a table could gain anything, which it cannot if the values leave no gaps.
bool has_gaps(const trial& best) {
  std::vector<std::int32_t> values = best.values;
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
  std::size_t neighbours = 0;
  for (std::size_t at = 1; at < values.size(); ++at) {
    neighbours += values[at] - 1 == values[at - 1] ? 1 : 0;
  }
  return best.map.kind != mapping_kind::integer || best.map.width == 8 ||
         neighbours * 10 < values.size() * 8;
}

/// A table in the order that `ordering` gives its words.
trial try_table(word_list table, const mapping& ordering, word_view sample) {
  const std::vector<std::int32_t> values = try_mapping(ordering, table).values;
  std::vector<std::pair<std::int32_t, std::uint64_t>> order;
  for (std::size_t at = 0; at < values.size(); ++at) {
    order.emplace_back(values[at], table[at]);
  }
  std::ranges::sort(order);
  std::ranges::transform(order, table.begin(), [](const auto& entry) { return entry.second; });
  return try_mapping({mapping_kind::table, ordering.width, 0, 0, std::move(table), ordering.fill,
                      ordering.fill_word},
                     sample);
}

/// Repeats make even the low half of a double look like a good integer, but that is no order to
/// list it in. So the `rival` mapping's order is tried as well.
void try_tables(const column& words, word_view sample, mapping rival, trial& best) {
  constexpr double margin_bits = 0.3;
  const std::optional<word_list> table = distinct_words(words, best.map);
  if (!table || table->empty()) {
    return;
  }
  trial listed = try_table(*table, best.map, sample);
  if (rival.kind != best.map.kind) {
    rival.fill = best.map.fill;
    if (trial other = try_table(*table, rival, sample); other.bits < listed.bits) {
      listed = std::move(other);
    }
  }
  bytes stored;
  write_mapping(listed.map, stored);
  listed.bits += 8.0 * static_cast<double>(stored.size()) / static_cast<double>(words.size);
  if (listed.bits < best.bits - std::min(margin_bits, best.bits / 4)) {
    best = std::move(listed);
  }
}

/// Whether the fill of an integer mapping lies among the other values, or just beyond them.
bool fill_is_background(const trial& best) {
  mapping plain = best.map;
  plain.fill = fill_kind::none;
  const std::uint64_t word = plain.fill_word;
  const std::int64_t value = word_splitter{plain, isa::portable}.value_of(word);
  const auto [least, most] = std::ranges::minmax(best.values);
  const std::int64_t slack = (std::int64_t{most} - least) / 8 + 1;
  return low_bits(word, plain.shift) == 0 && value >= least - slack && value <= most + slack;
}

}  // namespace

mapping find_mapping(const column& words) {
  const unsigned width = words.type.width;
  word_list sample = take_sample(words, std::clamp<std::size_t>(words.size / 256, 32, 256));
  mapping base{.width = width};
  if (const std::optional<std::uint64_t> fill = find_fill(sample)) {
    base.fill = fill_kind::hole;
    base.fill_word = *fill;
    std::erase(sample, *fill);
  }
  std::uint64_t used_bits = std::uint64_t{1} << (8 * width - 1);
  words.scan([&](std::size_t /*first*/, word_view batch) {
    for (const std::uint64_t word : batch) {
      used_bits |= word == base.fill_word ? 0 : word;
    }
    return used_bits % 2 == 0;
  });
  base.shift = static_cast<unsigned>(std::countr_zero(used_bits));

  std::vector<trial> trials{try_mapping(base, sample)};
  if (width <= 4) {
    mapping without_sign = base;
    without_sign.parameter = 1U << (8 * width - 1);
    trials.push_back(try_mapping(without_sign, sample));
    // Bytes are mostly unsigned and wider words mostly signed; the sample may not show which.
    trials.back().bits += width == 1 ? -0.001 : 0.001;
  }
  if (width == 4 || width == 8) {
    try_floats(base, sample, trials);
  }
  trial best = *std::ranges::min_element(trials, {}, &trial::bits);
  if (base.fill == fill_kind::hole && best.map.kind == mapping_kind::integer && width <= 4 &&
      fill_is_background(best)) {
    best.map.fill = fill_kind::background;
  }
  if (has_gaps(best)) {
    try_tables(words, sample, trials.back().map, best);
  }
  return std::move(best.map);
}

}  // namespace pleat::detail
