#include "numeric/search/least_squares.hpp"

#include <cmath>
#include <numeric>

#include "estimate.hpp"

namespace pleat::detail {
namespace {

/// Keeps columns that copy one another from getting huge, opposed weights.
constexpr double ridge = 1e-12;

/// What a tap must save on each sample, in bits, to be worth the decoder's time.
constexpr double tap_toll_bits = 0.0003;

/// The bits for each sample, give or take a constant, that a squared error stands for.
double bits_of(double error) {
  return rough_log2(static_cast<float>(error)) / 2.0;
}

}  // namespace

least_squares::least_squares(std::vector<double> sums, std::size_t columns)
    : columns_{columns}, sums_{std::move(sums)} {
  noise_ = at(0, 0) / 16 + 1e-20;
  for (std::size_t a = 0; a < columns; ++a) {
    at(a, a) += at(a, a) * ridge + noise_ * 1e-3;
    for (std::size_t b = 0; b < a; ++b) {
      at(a, b) = at(b, a);
    }
  }
}

double least_squares::gain(std::size_t column) {
  const double shared = at(column, columns_ - 1);
  return at(column, column) > 0 ? shared * shared / at(column, column) : 0;
}

void least_squares::eliminate(std::size_t column, std::span<const std::size_t> others) {
  if (at(column, column) <= 0) {
    return;
  }
  for (const std::size_t row : others) {
    const double factor = at(column, row) / at(column, column);
    for (const std::size_t other : others) {
      at(row, other) -= factor * at(column, other);
    }
  }
}

std::vector<std::uint8_t> least_squares::select(std::size_t most, double least_gain_bits) {
  const std::size_t target = columns_ - 1;
  std::vector<std::size_t> left(columns_);
  std::iota(left.begin(), left.end(), 0);
  const auto take = [&](std::size_t column) {
    std::erase(left, column);
    eliminate(column, left);
  };
  take(0);
  take(1);
  // Some taps help only in pairs, so a poor one does not end the search.
  std::vector<std::uint8_t> taps{0};
  std::size_t best_count = 1;
  double best_bits = bits_of(std::max(at(target, target), 0.0) + noise_) + least_gain_bits;
  while (taps.size() < most && left.size() > 1) {
    const std::size_t column =
        *std::max_element(left.begin(), left.end() - 1,
                          [&](std::size_t a, std::size_t b) { return gain(a) < gain(b); });
    take(column);
    taps.push_back(static_cast<std::uint8_t>(column - 1));
    const double bits = bits_of(std::max(at(target, target), 0.0) + noise_) +
                        least_gain_bits * static_cast<double>(taps.size());
    if (bits < best_bits) {
      best_bits = bits;
      best_count = taps.size();
    }
  }
  taps.resize(best_count);
  return taps;
}

// Back substitution that rounds each weight as it goes, so that those still to come make up for
// the rounding (Babai's nearest plane). It gets by on several bits fewer than rounding at the end.
predictor least_squares::round(std::size_t taps, unsigned precision,
                               std::span<const double> origins, double& added_error) {
  const auto scale = static_cast<double>(1U << precision);
  const auto limit = static_cast<double>(predictor::max_weight) * scale;
  const std::size_t target = columns_ - 1;
  predictor result{.precision = precision, .weights = std::vector<std::int32_t>(taps)};
  double shift = origins[target] * scale;
  added_error = 0;
  for (std::size_t column = taps + 1; column-- > 0;) {
    double rest = at(column, target) * scale;
    for (std::size_t later = column + 1; later <= taps; ++later) {
      rest -= at(column, later) * result.weights[later - 1];
    }
    const double exact = at(column, column) > 0 ? rest / at(column, column) : 0;
    double rounded = 0;
    if (column > 0) {
      rounded = std::clamp(std::nearbyint(exact), -limit, limit);
      result.weights[column - 1] = static_cast<std::int32_t>(rounded);
      shift -= rounded * origins[column];
    } else {
      const double bias_limit = static_cast<double>(predictor::max_bias) * scale;
      rounded = std::clamp(std::nearbyint(exact + shift), -bias_limit, bias_limit);
      result.bias = static_cast<std::int64_t>(rounded);
      rounded -= shift;
    }
    const double off = (exact - rounded) / scale;
    added_error += std::max(at(column, column), 0.0) * off * off;
  }
  return result;
}

predictor least_squares::solve(double samples, std::span<const double> origins) {
  constexpr double usual_weight_bits = 7;
  const std::size_t target = columns_ - 1;
  std::vector<std::size_t> all(columns_);
  std::iota(all.begin(), all.end(), 0);
  std::size_t taps = 0;
  double error = 0;
  double best_bits = HUGE_VAL;
  for (std::size_t column = 0; column < target; ++column) {
    eliminate(column, std::span{all}.subspan(column + 1));
    const double left = std::max(at(target, target), 0.0) + noise_;
    const double bits = samples * bits_of(left) +
                        static_cast<double>(column) * (usual_weight_bits + samples * tap_toll_bits);
    if (bits < best_bits) {
      best_bits = bits;
      taps = column;
      error = left;
    }
  }
  predictor best;
  best_bits = HUGE_VAL;
  for (unsigned precision = 0; precision <= predictor::max_precision; ++precision) {
    double added_error = 0;
    predictor candidate = round(taps, precision, origins, added_error);
    const double bits = samples * bits_of(1 + added_error / error) + candidate.size_bits();
    if (bits < best_bits) {
      best_bits = bits;
      best = std::move(candidate);
    }
  }
  return best;
}

}  // namespace pleat::detail
