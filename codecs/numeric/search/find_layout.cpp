// A field read at its true place, width and byte order changes little from record to record; read
// in any other way, its noisy low byte lands above its steady high ones. So each possible field is
// priced by its differences, and the cheapest way to tile a record with them is a shortest path.

#include "numeric/search/find_layout.hpp"

#include <array>
#include <cmath>
#include <cstdlib>

#include "entropy/bits.hpp"
#include "estimate.hpp"

namespace pleat::detail {
namespace {

constexpr std::array<unsigned, 5> element_widths{1, 2, 3, 4, 8};

/// Noise costs the same however it is cut. This keeps it in one piece with the number it is part
/// of.
constexpr double field_toll_bits = 0.4;

/// The bits for each record of the field at `offset`: the length of each difference at its
/// entropy, and the bits below the highest as they are. Differences are taken up to `most_order`
/// times.
double field_cost(byte_view data, std::size_t stride, std::size_t offset, field type,
                  std::size_t most_order = 1) {
  constexpr std::size_t most_records = 2048;
  if (data.size() < offset + type.width + stride) {
    return 8.0 * type.width;
  }
  std::array<std::uint64_t, most_records> storage;
  const std::size_t count =
      std::min(most_records, (data.size() - offset - type.width) / stride + 1);
  const auto words = std::span{storage}.first(count);
  column{&data[offset], stride, type, count}.load(0, words);
  const unsigned unused = 64 - 8 * type.width;
  double best = HUGE_VAL;
  for (std::size_t order = 1; order <= std::min(most_order, count - 1); ++order) {
    std::array<std::uint32_t, 65> lengths{};
    for (std::size_t at = 0; at < count - order; ++at) {
      words[at] = static_cast<std::int64_t>((words[at + 1] - words[at]) << unused) >> unused;
      ++lengths[bit_length(zigzag(words[at]))];
    }
    double bits = entropy_bits(lengths);
    for (unsigned length = 2; length < lengths.size(); ++length) {
      bits += lengths[length] * (length - 1);
    }
    best = std::min(best, bits / static_cast<double>(count - order));
  }
  return best;
}

struct priced_field {
  field type;
  double bits = HUGE_VAL;
};

/// For each width, the better byte order of a field at `offset`.
std::array<priced_field, element_widths.size()> price_fields(byte_view data, std::size_t stride,
                                                             std::size_t offset,
                                                             unsigned only_width) {
  std::array<priced_field, element_widths.size()> prices;
  for (std::size_t index = 0; index < element_widths.size(); ++index) {
    const unsigned width = element_widths[index];
    if (width > stride || (only_width != 0 && width != only_width)) {
      continue;
    }
    for (const bool big_endian : {false, true}) {
      const field type{width, big_endian};
      const double bits =
          big_endian && width == 1 ? HUGE_VAL : field_cost(data, stride, offset, type);
      if (bits + field_toll_bits < prices[index].bits) {
        prices[index] = {type, bits + field_toll_bits};
      }
    }
  }
  return prices;
}

PLEAT_INLINE std::uint32_t distance(const std::uint8_t* a, const std::uint8_t* b,
                                    std::size_t size) {
  // Capped, so that the bytes which are mere noise do not drown those which are not.
  constexpr std::uint8_t cap = 24;
  std::uint32_t sum = 0;
  for (std::size_t top = 0; top < size; top += 1024) {
    std::uint16_t part = 0;
    for (std::size_t at = top; at < std::min(size, top + 1024); ++at) {
      const auto up = static_cast<std::uint8_t>(a[at] - b[at]);
      const auto down = static_cast<std::uint8_t>(b[at] - a[at]);
      part = static_cast<std::uint16_t>(part + std::min(std::min(up, down), cap));
    }
    sum += part;
  }
  return sum;
}

}  // namespace

std::vector<std::size_t> likely_record_sizes(byte_view data, std::size_t count, isa cpu) {
  const std::size_t longest = std::min(layout::max_record_size, data.size() / 16);
  std::vector<std::pair<double, std::size_t>> ranked{};
  run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL {
    for (std::size_t lag = 1; lag <= longest; ++lag) {
      // A multiple of the true size does about as well, so a longer lag has to do better.
      const double handicap = 1 + 0.02 * rough_log2(static_cast<float>(lag));
      const double sum = distance(&data[longest], &data[longest - lag], data.size() - longest);
      ranked.emplace_back(sum * handicap, lag);
    }
  });
  std::ranges::sort(ranked);
  std::vector<std::size_t> sizes;
  for (const auto& [score, lag] : std::span{ranked}.first(std::min(count, ranked.size()))) {
    sizes.push_back(lag);
  }
  return sizes.empty() ? std::vector<std::size_t>{1} : sizes;
}

layout cut_into_fields(byte_view data, std::size_t record_size, unsigned width) {
  std::vector<std::array<priced_field, element_widths.size()>> prices;
  for (std::size_t offset = 0; offset < record_size; ++offset) {
    prices.push_back(price_fields(data, record_size, offset, width));
  }
  layout best;
  double best_bits = HUGE_VAL;
  // Some field starts within the first eight bytes.
  for (std::size_t lead = 0; lead < std::min<std::size_t>(record_size, element_widths.back());
       ++lead) {
    // For each place in the record, the cheapest way from there to its end.
    std::vector<priced_field> onward(record_size + 1);
    onward.back().bits = 0;
    for (std::size_t at = record_size; at-- > 0;) {
      for (const auto& [type, bits] : prices[(lead + at) % record_size]) {
        if (at + type.width <= record_size &&
            bits + onward[at + type.width].bits < onward[at].bits) {
          onward[at] = {type, bits + onward[at + type.width].bits};
        }
      }
    }
    if (onward[0].bits < best_bits - 1e-6) {
      best_bits = onward[0].bits;
      best = {lead, {}};
      for (std::size_t at = 0; at < record_size; at += onward[at].type.width) {
        best.fields.push_back(onward[at].type);
      }
    }
  }
  return best;
}

double difference_cost(byte_view data, const layout& form) {
  const std::size_t stride = form.record_size();
  double bits = 0;
  std::size_t offset = form.lead;
  for (const field& type : form.fields) {
    bits += field_cost(data, stride, offset, type, 2);
    offset += type.width;
  }
  return bits / static_cast<double>(stride);
}

}  // namespace pleat::detail
