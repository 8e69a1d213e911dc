// A trial codes scattered pieces of the block. Scaled up, its size is too large, by the repeats
// between the pieces and the rest. Counting the distinct strings of both (novelty.hpp) corrects for
// that, and the real result of one codec corrects the forecast for another.
//
// The factors below are near the low end of what some 200 files of all kinds gave, so a forecast
// errs on the side of hope.

#include "forecast.hpp"

#include <algorithm>
#include <cmath>

#include "estimate.hpp"
#include "lz/lz.hpp"
#include "lz/novelty.hpp"
#include "registry.hpp"
#include "wire.hpp"

namespace pleat::detail {
namespace {

/// A multiple of most record sizes, so that records stay in step from one piece to the next.
constexpr std::size_t piece_size = 7560;
constexpr std::size_t fewest_pieces = 4;
constexpr std::size_t most_pieces = 24;
constexpr std::size_t block_to_sample_ratio = 32;
constexpr std::size_t least_sampled_size = 3 * fewest_pieces * piece_size;

constexpr std::size_t index_of(entrant way) {
  return static_cast<std::size_t>(way);
}

/// Square roots are exact, and so the same on every machine, where `pow` is not.
double fourth_root(double value) {
  return std::sqrt(std::sqrt(value));
}

}  // namespace

codec codec_of(entrant way) {
  constexpr std::array codecs{codec::lz,    codec::lz,      codec::bwt, codec::delta,
                              codec::table, codec::bilevel, codec::ppm};
  return codecs.at(index_of(way));
}

bytes encode_as(entrant way, byte_view data, level effort) {
  bytes payload;
  if (way == entrant::zstd) {
    lz_encode_quickly(data, payload);
  } else {
    codec_for(codec_of(way)).encode(data, effort, best_isa(), payload);
  }
  return payload;
}

void size_forecast::record(entrant way, std::size_t size) {
  results_[index_of(way)] = static_cast<double>(size);
}

bool size_forecast::is_known(entrant way) const {
  return results_[index_of(way)].has_value();
}

double size_forecast::least_size(entrant way) {
  if (data_.size() < least_sampled_size) {
    return 0;
  }
  // Data that barely shrinks holds few surprises.
  const auto less = [&](double surprise) {
    const double gain = 1 - trial(entrant::zstd) / static_cast<double>(sample().size());
    return 1 - surprise * std::clamp(0.2 + 4 * std::max(gain, 1 - freshness()), 0.0, 1.0);
  };
  const bool is_large = data_.size() > (1 << 20);
  switch (way) {
    case entrant::zstd:
      if (const auto size = beside(way, entrant::lz)) {
        return *size * less(0.08);
      }
      return scaled_up(way) * less(0.2);
    case entrant::lz:
      // A trial misses far repeats of noise, such as hashes, on which `bwt` does badly.
      if (const auto size = beside(way, entrant::bwt)) {
        return std::min(*size * less(is_large ? 0.02 : 0.05), scaled_up(way) * 1.1);
      }
      return scaled_up(way) * (is_known(entrant::table) ? 1.1 : less(0.15));
    case entrant::bwt:
      // The more strings recur, the more it gains on `lz`.
      if (const auto size = beside(way, entrant::lz)) {
        return *size * fourth_root(freshness()) * less(is_large ? 0.03 : 0.07);
      }
      return scaled_up(way) * less(is_large ? 0.1 : 0.22);
    case entrant::delta:
      // Where it finds no numbers it is zstd. It gains nothing from repeats, but much from rows.
      return trial(way) > 0.98 * trial(entrant::zstd)
                 ? HUGE_VAL
                 : trial(way) * static_cast<double>(data_.size()) /
                       static_cast<double>(sample().size()) * 0.8;
    default:
      return scaled_up(way) * less(0.3);
  }
}

double size_forecast::trial_ratio(entrant one, entrant other) {
  return data_.size() < least_sampled_size ? 0 : trial(one) / trial(other);
}

bool size_forecast::has_repeats() {
  const auto distinct = static_cast<double>(novelty(data_, best_isa()));
  return data_.size() >= least_sampled_size && distinct < 0.96 * static_cast<double>(data_.size());
}

byte_view size_forecast::sample() {
  if (sample_.empty()) {
    const std::size_t all = data_.size() / piece_size;
    const std::size_t count = std::clamp(all / block_to_sample_ratio, fewest_pieces, most_pieces);
    for (std::size_t index = 0; index < count; ++index) {
      put_bytes(sample_, data_.subspan(scatter(index, count, all) * piece_size, piece_size));
    }
  }
  return sample_;
}

double size_forecast::trial(entrant way) {
  std::optional<double>& size = trials_[index_of(way)];
  if (!size) {
    size = static_cast<double>(encode_as(way, sample(), level::standard).size());
  }
  return *size;
}

/// The block's distinct strings for each byte, against the sample's: at most 1.
double size_forecast::freshness() {
  const auto density = [](byte_view part) {
    return static_cast<double>(novelty(part, best_isa())) / static_cast<double>(part.size());
  };
  if (!freshness_) {
    freshness_ = std::min(1.0, density(data_) / density(sample()));
  }
  return *freshness_;
}

/// A repeat still costs something, so the size does not fall quite as fast as the freshness.
double size_forecast::scaled_up(entrant way) {
  const double scale = static_cast<double>(data_.size()) / static_cast<double>(sample().size());
  return trial(way) * scale * freshness() / fourth_root(freshness());
}

/// The size of `way`, if it does as well beside `known` as it does in the trial.
std::optional<double> size_forecast::beside(entrant way, entrant known) {
  const std::optional<double> result = results_[index_of(known)];
  return result ? std::optional{*result * trial(way) / trial(known)} : std::nullopt;
}

}  // namespace pleat::detail
