#include "numeric/search/correlator.hpp"

#include <cmath>
#include <numeric>

#include "entropy/bits.hpp"
#include "estimate.hpp"
#include "numeric/format/lanes.hpp"

namespace pleat::detail {
namespace {

/// How the words of a field are read as 32-bit numbers whose differences wrap as theirs do.
struct step_rule {
  unsigned dropped_bits = 0;  ///< The low ones of a 64-bit word.
  bool is_smooth = false;
};

step_rule step_rule_for(const column& words) {
  constexpr std::size_t most_places = 256;
  std::array<std::uint64_t, 3> three;
  const std::size_t count = std::min(most_places, words.size / three.size());
  const unsigned unused = 64 - 8 * words.type.width;
  const auto length_of = [&](std::uint64_t step) {
    return bit_length(zigzag(step << unused) >> unused);
  };
  std::vector<unsigned> lengths{0};
  int saving = 0;
  for (std::size_t index = 0; index < count; ++index) {
    words.load(scatter(index, count, words.size - 2), three);
    lengths.push_back(length_of(three[2] - three[1]));
    const int change =
        static_cast<int>(lengths.back() - length_of(three[2] - 2 * three[1] + three[0]));
    saving += std::clamp(change, -2, 2);
  }
  const auto high = lengths.begin() + std::ssize(lengths) * 7 / 8;
  std::ranges::nth_element(lengths, high);
  constexpr unsigned most_bits = 28;
  return {words.type.width == 8 ? std::min(std::max(*high, most_bits) - most_bits, 32U) : 0,
          saving > 0};
}

/// A sign and about twice the logarithm.
PLEAT_INLINE std::int16_t squash(std::int32_t step) {
  const auto bits = std::bit_cast<std::int32_t>(std::abs(static_cast<float>(step)) + 1);
  const std::int32_t size = (bits - std::bit_cast<std::int32_t>(1.0F)) >> 22;
  return static_cast<std::int16_t>(step < 0 ? -size : size);
}

PLEAT_INLINE std::int32_t sum_products(portable_tag /*cpu*/, const std::int16_t* steps,
                                       std::span<const std::size_t> starts, std::size_t lag) {
  std::int32_t sum = 0;
  for (const std::size_t start : starts) {
    const std::int16_t* const here = steps + start;
    sum = std::inner_product(here, here + correlator::window, here - lag, sum);
  }
  return sum;
}

#ifdef PLEAT_AVX2
PLEAT_AVX2 inline std::int32_t sum_products(avx2_tag /*cpu*/, const std::int16_t* steps,
                                            std::span<const std::size_t> starts, std::size_t lag) {
  __m256i sums = _mm256_setzero_si256();
  for (const std::size_t start : starts) {
    const auto* const here = reinterpret_cast<const __m256i*>(steps + start);
    const auto* const there = reinterpret_cast<const __m256i*>(steps + start - lag);
    const __m256i first = _mm256_madd_epi16(_mm256_loadu_si256(here), _mm256_loadu_si256(there));
    const __m256i second =
        _mm256_madd_epi16(_mm256_loadu_si256(here + 1), _mm256_loadu_si256(there + 1));
    sums = _mm256_add_epi32(sums, _mm256_add_epi32(first, second));
  }
  const auto each = std::bit_cast<std::array<std::int32_t, 8>>(sums);
  return std::accumulate(each.begin(), each.end(), 0);
}
#endif

/// Adds to `sums[i]` the products of `here` with the window that starts `i` after `there`.
PLEAT_INLINE void add_products(portable_tag /*cpu*/, const std::int16_t* here,
                               const std::int16_t* there, std::span<std::int32_t> sums) {
  for (std::size_t at = 0; at < sums.size(); ++at) {
    sums[at] = std::inner_product(here, here + correlator::window, there + at, sums[at]);
  }
}

#ifdef PLEAT_AVX2
PLEAT_AVX2 inline void add_products(avx2_tag /*cpu*/, const std::int16_t* here,
                                    const std::int16_t* there, std::span<std::int32_t> sums) {
  // A pair of steps meets sixteen lags in two multiplications: the even lags, and the odd.
  constexpr std::size_t width = 16;
  __m256i pairs[correlator::window / 2];
  for (std::size_t pair = 0; pair < std::size(pairs); ++pair) {
    pairs[pair] = _mm256_broadcastd_epi32(_mm_loadu_si32(here + 2 * pair));
  }
  std::size_t at = 0;
  for (; at + width <= sums.size(); at += width) {
    __m256i even = _mm256_setzero_si256();
    __m256i odd = even;
    for (std::size_t pair = 0; pair < std::size(pairs); ++pair) {
      const std::int16_t* const from = there + at + 2 * pair;
      const __m256i at_even = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from));
      const __m256i at_odd = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from + 1));
      even = _mm256_add_epi32(even, _mm256_madd_epi16(pairs[pair], at_even));
      odd = _mm256_add_epi32(odd, _mm256_madd_epi16(pairs[pair], at_odd));
    }
    const __m256i low = _mm256_unpacklo_epi32(even, odd);
    const __m256i high = _mm256_unpackhi_epi32(even, odd);
    auto* const to = reinterpret_cast<__m256i*>(&sums[at]);
    _mm256_storeu_si256(
        to, _mm256_add_epi32(_mm256_loadu_si256(to), _mm256_permute2x128_si256(low, high, 0x20)));
    _mm256_storeu_si256(to + 1, _mm256_add_epi32(_mm256_loadu_si256(to + 1),
                                                 _mm256_permute2x128_si256(low, high, 0x31)));
  }
  add_products(portable_tag{}, here, there + at, sums.subspan(at));
}
#endif

}  // namespace

scratch<std::int16_t> squashed_steps(const column& words, isa cpu) {
  const step_rule rule = step_rule_for(words);
  const unsigned unused = 32 - std::min(8 * words.type.width, 32U);
  scratch<std::int16_t> steps{words.size};
  std::array<std::uint32_t, 2 + word_batch_size> numbers{};
  words.scan([&](std::size_t first, std::span<const std::uint64_t> batch) {
    run_on(cpu, [&, rule, unused, batch, to = &steps[first]](auto /*tag*/) PLEAT_KERNEL {
      for (std::size_t at = 0; at < batch.size(); ++at) {
        numbers[at + 2] = static_cast<std::uint32_t>(batch[at] >> rule.dropped_bits) << unused;
      }
      const std::uint32_t second_order = rule.is_smooth ? UINT32_MAX : 0;
      for (std::size_t at = 0; at < batch.size(); ++at) {
        const std::uint32_t step =
            numbers[at + 2] - numbers[at + 1] - ((numbers[at + 1] - numbers[at]) & second_order);
        to[at] = squash(static_cast<std::int32_t>(step) >> unused);
      }
    });
    std::copy_n(&numbers[word_batch_size], 2, numbers.begin());
    return true;
  });
  return steps;
}

correlator::correlator(step_view steps, std::size_t first, std::size_t aside,
                       std::size_t most_windows, isa cpu)
    : steps_{steps}, aside_{aside}, cpu_{cpu} {
  const std::size_t all = (steps.size() - std::min(first, steps.size())) / window;
  const std::size_t count = std::min(all, most_windows);
  for (std::size_t index = 0; index < count; ++index) {
    const std::size_t start = first + scatter(index, count, all) * window;
    if (std::ranges::count(steps.subspan(start, window), 0) < std::ptrdiff_t{window} - 2) {
      starts_.push_back(start);
    }
  }
  // Steps that all but repeat after `aside` would leave nothing to divide by.
  const std::int32_t whole = products(0);
  energy_ = 1 + std::max<double>(whole - products(aside), whole / 8.0);
}

double correlator::height(std::size_t lag) const {
  return (products(lag) - (products(lag - aside_) + products(lag + aside_)) / 2.0) / energy_;
}

// Every lag is tried on a few windows, and the best of them again on all.
correlator::peak correlator::highest(std::size_t least, std::size_t most,
                                     std::size_t stride) const {
  constexpr std::size_t few_windows = 48;
  constexpr std::size_t finalists = 24;
  if (most < least || is_flat()) {
    return {};
  }
  std::vector<std::size_t> few(std::min(starts_.size(), few_windows));
  for (std::size_t index = 0; index < few.size(); ++index) {
    few[index] = starts_[scatter(index, few.size(), starts_.size())];
  }
  // From the longest lag down.
  const std::size_t longest = most / stride * stride + aside_;
  const std::size_t apart = aside_ / stride;
  std::vector<std::int32_t> sums((longest - least + aside_) / stride + 1);
  run_on(cpu_, [&](auto tag) PLEAT_KERNEL {
    if (stride == 1) {
      for (const std::size_t start : few) {
        add_products(tag, &steps_[start], &steps_[start - longest], sums);
      }
      return;
    }
    for (std::size_t index = 0; index < sums.size(); ++index) {
      sums[index] = sum_products(tag, steps_.data(), few, longest - index * stride);
    }
  });
  std::vector<std::pair<std::int32_t, std::size_t>> ranked;
  ranked.reserve(sums.size());
  for (std::size_t index = sums.size() - apart; index-- > apart;) {
    ranked.emplace_back(sums[index - apart] + sums[index + apart] - 2 * sums[index],
                        longest - index * stride);
  }
  const auto kept = static_cast<std::ptrdiff_t>(std::min(ranked.size(), finalists));
  std::partial_sort(ranked.begin(), ranked.begin() + kept, ranked.end());
  peak found;
  for (const auto& [score, lag] : std::span{ranked}.first(kept)) {
    if (const double next = height(lag); next > found.height) {
      found = {lag, next};
    }
  }
  return found.height > chance() ? found : peak{};
}

double correlator::chance() const {
  return 0.02 + 5 / std::sqrt(static_cast<double>(starts_.size() * window + 1));
}

std::int32_t correlator::products(std::size_t lag) const {
  return run_on(
      cpu_, [&](auto tag) PLEAT_KERNEL { return sum_products(tag, steps_.data(), starts_, lag); });
}

}  // namespace pleat::detail
