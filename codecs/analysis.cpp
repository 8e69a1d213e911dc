#include <cmath>
#include <memory>
#include <numeric>

#include <pleat/analysis.hpp>

#include "entropy/bits.hpp"
#include "entropy/histogram.hpp"
#include "numeric/search/encode_records.hpp"
#include "numeric/search/regions.hpp"

namespace pleat {
namespace {

std::vector<std::uint64_t> load_field(byte_view records, std::size_t record_size, std::size_t start,
                                      detail::field type) {
  std::vector<std::uint64_t> words(records.size() / record_size);
  detail::column{records.data() + start, record_size, type, words.size()}.load(0, words);
  return words;
}

}  // namespace

double entropy(std::span<const std::uint32_t> counts) {
  const double total = std::accumulate(counts.begin(), counts.end(), 0.0);
  double bits = 0;
  for (const std::uint32_t count : counts) {
    bits += count > 0 ? count / total * std::log2(total / count) : 0;
  }
  return bits;
}

double conditional_entropy(byte_view data, unsigned order) {
  if (order > 2) {
    throw error{"entropy is measured at orders 0 to 2", std::errc::invalid_argument};
  }
  std::vector<std::unique_ptr<detail::histogram>> by_context(std::size_t{1} << (8 * order));
  std::size_t context = 0;
  for (const std::uint8_t byte : data) {
    if (!by_context[context]) {
      by_context[context] = std::make_unique<detail::histogram>();
    }
    ++(*by_context[context])[byte];
    context = detail::low_bits(context << 8 | byte, 8 * order);
  }
  double bits = 0;
  for (const auto& counts : by_context) {
    bits += counts ? std::accumulate(counts->begin(), counts->end(), 0.0) * entropy(*counts) : 0;
  }
  return data.empty() ? 0 : bits / static_cast<double>(data.size());
}

std::optional<record_layout> find_layout(byte_view data) {
  std::size_t start = 0;
  detail::region largest{0, std::nullopt};
  std::size_t at = 0;
  for (const detail::region& each : detail::find_regions(data, detail::best_isa())) {
    if (each.size > largest.size) {
      largest = each;
      start = at;
    }
    at += each.size;
  }
  if (!largest.form) {
    return std::nullopt;
  }
  const detail::layout& form = *largest.form;
  const std::size_t row_length =
      detail::find_row_length(data.subspan(start, largest.size), form, detail::best_isa());
  record_layout found{{}, (start + form.lead) % form.record_size(), row_length};
  for (const detail::field& type : form.fields) {
    found.fields.push_back({type.width, type.big_endian});
  }
  return found;
}

bytes differences(byte_view data, const record_layout& form) {
  std::size_t record_size = 0;
  for (const record_layout::field& each : form.fields) {
    if (!detail::field{each.width}.is_valid()) {
      throw error{"a number has 1, 2, 3, 4 or 8 bytes", std::errc::invalid_argument};
    }
    record_size += each.width;
  }
  bytes result{data.begin(), data.end()};
  if (record_size == 0 || form.offset >= data.size() || record_size > data.size() - form.offset) {
    return result;
  }
  std::size_t start = 0;
  for (const record_layout::field& each : form.fields) {
    const detail::field type{each.width, each.big_endian};
    auto words = load_field(data.subspan(form.offset), record_size, start, type);
    std::adjacent_difference(words.begin(), words.end(), words.begin());
    detail::store_words(words, type, record_size, &result[form.offset + start]);
    start += each.width;
  }
  return result;
}

}  // namespace pleat
