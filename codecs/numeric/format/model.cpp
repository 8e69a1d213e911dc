// A model in bits. `g` is an exponential Golomb code; signed numbers are zigzagged.
//
//   2      the fill kind; for a background, g its value
//   g g    the least value, and the most less the least
//   g      for each stripe, its start less the least value
//   6      the number of taps, then 6 bits for each
//   3 g    the spread filter's noise bits; its first size, usual size and weights
//   4      log2 of the most steps in a segment, less 10
//   for each segment, and in it for each stripe:
//     1    whether it keeps its predictor from the last segment; if not:
//     1    whether it takes the one most lately stored; if not:
//     1    whether it takes the median; if not:
//     5 6  the precision, and the number of weights
//     g    the bias, then the weights

#include "numeric/format/model.hpp"

#include <cstdlib>

namespace pleat::detail {
namespace {

constexpr unsigned fill_kind_bits = 2;
constexpr unsigned noise_field_bits = 3;
constexpr unsigned tap_bits = 6;
constexpr unsigned segment_field_bits = 4;
constexpr unsigned precision_bits = 5;
constexpr unsigned value_order = 7;
constexpr unsigned spread_order = 4;

/// Most weights are under an eighth.
unsigned weight_order(unsigned precision) {
  return std::max(precision, 3U) - 3;
}

unsigned start_order(const plane_model& model) {
  return bit_length(std::int64_t{model.most} - model.least);
}

std::uint64_t fold(std::int64_t value) {
  return zigzag(static_cast<std::uint64_t>(value));
}

std::int64_t get_signed(bit_reader& in, unsigned order, std::int64_t limit) {
  const auto value = static_cast<std::int64_t>(unzigzag(in.get_golomb(order)));
  require(std::abs(value) <= limit, "a weight is out of range");
  return value;
}

std::int32_t get_value(bit_reader& in) {
  return static_cast<std::int32_t>(unzigzag(in.get_golomb(value_order)));
}

void write_predictor(const predictor& guess, bit_writer& out) {
  out.put(guess.median ? 1 : 0, 1);
  if (guess.median) {
    return;
  }
  out.put(guess.precision, precision_bits);
  out.put(guess.weights.size(), tap_bits);
  out.put_golomb(fold(guess.bias), guess.precision);
  for (const std::int32_t weight : guess.weights) {
    out.put_golomb(fold(weight), weight_order(guess.precision));
  }
}

predictor read_predictor(bit_reader& in, std::size_t tap_count) {
  predictor guess;
  guess.median = in.get(1) != 0;
  if (guess.median) {
    return guess;
  }
  guess.precision = static_cast<unsigned>(in.get(precision_bits));
  guess.weights.resize(in.get(tap_bits));
  require(guess.precision <= predictor::max_precision && guess.weights.size() <= tap_count,
          "a predictor is out of range");
  guess.bias = get_signed(in, guess.precision, predictor::max_bias << guess.precision);
  for (std::int32_t& weight : guess.weights) {
    weight = static_cast<std::int32_t>(
        get_signed(in, weight_order(guess.precision), predictor::max_weight << guess.precision));
  }
  return guess;
}

}  // namespace

unsigned predictor::size_bits() const {
  unsigned size = 1;
  if (!median) {
    size += precision_bits + tap_bits + golomb_size(fold(bias), precision);
    for (const std::int32_t weight : weights) {
      size += golomb_size(fold(weight), weight_order(precision));
    }
  }
  return size;
}

std::size_t model_bound_bits(const plane_model& model) {
  constexpr std::size_t fixed_bound = 1024;
  std::size_t size = fixed_bound + model.taps.size() * tap_bits +
                     model.spread.weights.size() * golomb_size(spread_filter::max_weight, 0);
  for (const stripe_predictors& guesses : model.predictors) {
    for (const predictor& guess : guesses) {
      size += 2 + guess.size_bits();
    }
  }
  return size;
}

void write_model(const plane_model& model, const plane& samples, bit_writer& out) {
  out.put(static_cast<unsigned>(samples.fill), fill_kind_bits);
  if (samples.fill == fill_kind::background) {
    out.put_golomb(fold(samples.background), value_order);
  }
  out.put_golomb(fold(model.least), value_order);
  out.put_golomb(std::int64_t{model.most} - model.least, value_order);
  for (const std::uint32_t start : std::span{samples.values(-1), stripe_count}) {
    out.put_golomb(start - model.least, start_order(model));
  }
  out.put(model.taps.size(), tap_bits);
  for (const std::uint8_t place : model.taps) {
    out.put(place, tap_bits);
  }
  out.put(model.spread.noise_bits, noise_field_bits);
  out.put_golomb(model.spread.first_size, spread_order);
  out.put_golomb(model.spread.usual_size, spread_order);
  for (const std::int32_t weight : model.spread.weights) {
    out.put_golomb(weight, spread_order);
  }
  out.put(model.segment_bits - plane_model::min_segment_bits, segment_field_bits);
  const auto put_flag = [&](bool flag) {
    out.put(flag ? 1 : 0, 1);
    return flag;
  };
  const stripe_predictors none;
  const stripe_predictors* last = &none;
  const predictor* stored = none.data();
  for (const stripe_predictors& guesses : model.predictors) {
    for (std::size_t stripe = 0; stripe < stripe_count; ++stripe) {
      const predictor& guess = guesses[stripe];
      if (!put_flag(guess == (*last)[stripe]) && !put_flag(guess == *stored)) {
        write_predictor(guess, out);
        stored = &guess;
      }
    }
    last = &guesses;
  }
}

plane_model read_model(bit_reader& in, plane_stack planes) {
  plane& samples = *planes[0];
  samples.fill = static_cast<fill_kind>(in.get(fill_kind_bits));
  require(samples.fill <= fill_kind::hole, "unknown kind of fill");
  if (samples.fill == fill_kind::background) {
    samples.background = get_value(in);
  }
  plane_model model;
  model.least = get_value(in);
  const std::int64_t most = model.least + static_cast<std::int64_t>(in.get_golomb(value_order));
  require(most <= INT32_MAX, "a range is too wide");
  model.most = static_cast<std::int32_t>(most);
  for (std::int32_t& start : std::span{samples.values(-1), stripe_count}) {
    start = static_cast<std::int32_t>(in.get_golomb(start_order(model)) + model.least);
  }

  const std::size_t references = planes.size() - 1;
  const std::size_t stencil_size = value_stencil(samples.shape(), references).size();
  model.taps.resize(in.get(tap_bits));
  for (std::uint8_t& place : model.taps) {
    place = static_cast<std::uint8_t>(in.get(tap_bits));
    require(place < stencil_size, "unknown tap");
  }
  model.spread.noise_bits = static_cast<unsigned>(in.get(noise_field_bits));
  model.spread.first_size = static_cast<std::uint32_t>(in.get_golomb(spread_order));
  model.spread.usual_size = static_cast<std::uint32_t>(in.get_golomb(spread_order));
  model.spread.weights.resize(spread_filter::near_terms +
                              miss_stencil(samples.shape(), references).size());
  for (std::int32_t& weight : model.spread.weights) {
    const std::uint64_t value = in.get_golomb(spread_order);
    require(value <= spread_filter::max_weight, "a weight is out of range");
    weight = static_cast<std::int32_t>(value);
  }

  model.segment_bits += static_cast<unsigned>(in.get(segment_field_bits));
  stripe_predictors guesses;
  predictor stored;
  for (std::size_t left = model.segments_of(samples).size(); left > 0; --left) {
    for (predictor& guess : guesses) {
      if (in.get(1) == 0) {
        if (in.get(1) == 0) {
          stored = read_predictor(in, model.taps.size());
        }
        guess = stored;
      }
    }
    model.predictors.push_back(guesses);
  }
  return model;
}

}  // namespace pleat::detail
