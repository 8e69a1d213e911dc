#include "bilevel/strides.hpp"

#include <algorithm>
#include <array>

#include "estimate.hpp"

namespace pleat::detail::bilevel {
namespace {

/// Without a table or a special instruction, so that loops over it are vectorised.
PLEAT_INLINE std::uint8_t count_ones(std::uint8_t byte) {
  byte = static_cast<std::uint8_t>(byte - (byte >> 1 & 0x55));
  byte = static_cast<std::uint8_t>((byte & 0x33) + (byte >> 2 & 0x33));
  return static_cast<std::uint8_t>((byte + (byte >> 4)) & 0x0F);
}

/// `mismatch` for every stride up to `most`.
std::vector<int> all_mismatches(byte_view data, std::span<const std::size_t> places,
                                std::size_t most, isa cpu) {
  std::vector<std::uint16_t> sums(most);  // The longest stride is first.
  run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL {
    for (const std::size_t at : places) {
      const std::uint8_t byte = data[at];
      const std::size_t outside = most - std::min(at, most);
      std::uint16_t* const sum = sums.data();
      // What is before the start is taken to be unrelated.
      for (std::size_t index = 0; index < outside; ++index) {
        sum[index] = static_cast<std::uint16_t>(sum[index] + 4);
      }
      const std::uint8_t* const earlier = data.data() + at - (most - outside);
      for (std::size_t index = outside; index < most; ++index) {
        const auto differing = static_cast<std::uint8_t>(earlier[index - outside] ^ byte);
        sum[index] = static_cast<std::uint16_t>(sum[index] + count_ones(differing));
      }
    }
  });
  std::vector<int> by_stride(most + 1);
  std::copy(sums.rbegin(), sums.rend(), by_stride.begin() + 1);
  return by_stride;
}

/// Adds the strides with the `count` highest scores.
void add_best(std::vector<int> scores, std::size_t count, std::vector<std::size_t>& strides) {
  for (; count > 0; --count) {
    const auto best = std::max_element(scores.begin() + min_stride, scores.end());
    strides.push_back(static_cast<std::size_t>(best - scores.begin()));
    *best = INT32_MIN;
  }
}

}  // namespace

std::vector<std::size_t> sample_ink(byte_view data, std::size_t start, std::size_t end,
                                    std::size_t count) {
  std::vector<std::size_t> places;
  for (std::size_t at = start; at < end;) {
    if (is_flat(data[at])) {
      at += run_length(&data[at], end - at, data[at]);
    } else {
      places.push_back(at++);
    }
  }
  if (places.size() > count) {
    for (std::size_t index = 0; index < count; ++index) {
      places[index] = places[scatter(index, count, places.size())];
    }
    places.resize(count);
  }
  return places;
}

unsigned mismatch(byte_view data, std::span<const std::size_t> places, std::size_t stride) {
  unsigned sum = 0;
  for (const std::size_t at : places) {
    sum += count_ones(static_cast<std::uint8_t>(data[at] ^ (at >= stride ? data[at - stride] : 0)));
  }
  return sum;
}

std::vector<std::size_t> likely_strides(byte_view data, std::span<const std::size_t> places,
                                        isa cpu) {
  constexpr std::size_t most_places = 192;
  constexpr std::size_t longest_period = 8;
  std::vector<std::size_t> few;
  const std::size_t count = std::min(places.size(), most_places);
  for (std::size_t index = 0; index < count; ++index) {
    few.push_back(places[index * places.size() / count]);
  }
  const std::size_t most = std::clamp(places.back(), min_stride + 1, max_stride);
  const std::vector<int> sums = all_mismatches(data, few, most, cpu);

  // In a dithered picture a row may be most like its own neighbourhood, or the reverse of the row
  // above. But the stride still stands out from those beside it.
  std::vector<int> likeness(most + 1);
  std::vector<int> prominence(most + 1);
  for (std::size_t stride = min_stride; stride <= most; ++stride) {
    likeness[stride] = -sums[stride];
    const int beside = sums[stride - 1] + sums[std::min(stride + 1, most)];
    prominence[stride] = std::abs(2 * sums[stride] - beside);
  }
  std::vector<std::size_t> strides;
  add_best(likeness, 2, strides);
  add_best(prominence, 2, strides);
  // A halftone screen repeats after several rows.
  for (const std::size_t multiple : {strides[0], strides[2]}) {
    for (std::size_t rows = 2; rows <= longest_period; ++rows) {
      if (multiple % rows == 0 && multiple / rows >= min_stride) {
        strides.push_back(multiple / rows);
      }
    }
  }
  std::ranges::sort(strides);
  strides.erase(std::unique(strides.begin(), strides.end()), strides.end());
  return strides;
}

float trial_bits(byte_view data, std::span<const std::size_t> places, std::size_t stride) {
  constexpr neighbourhood trial_shape = shape(3, 2, 0, -1);
  constexpr unsigned context_bits = 11;
  std::array<std::array<std::uint32_t, 2>, 1U << context_bits> counts{};
  for (const std::size_t at : places) {
    neighbourhood around = look_around(data.data(), at, stride);
    for (unsigned place = 8; place-- > 0;) {
      const unsigned bit = data[at] >> place & 1;
      ++counts[hash_of(around & trial_shape) >> (64 - context_bits)][bit];
      around = 2 * around + bit;
    }
  }
  float bits = 0;
  for (const auto& pair : counts) {
    bits += pair[0] + pair[1] > 0 ? entropy_bits(pair) + 1.5F : 0;
  }
  return bits;
}

}  // namespace pleat::detail::bilevel
