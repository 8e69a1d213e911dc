// The stages `arithmetic` and `markov`: binary arithmetic coding under a model that learns as it
// goes (bit_models.hpp), so that no table is stored.
//
//   u8     `markov` only, and not with `same`: twice the order, plus one if a context has the place
//   bytes  the message (range_coder.hpp)

#include <limits>

#include "entropy/bit_models.hpp"
#include "estimate.hpp"
#include "stages/stage.hpp"

namespace pleat::detail {
namespace {

void arithmetic_encode(byte_view data, const settings& /*with*/, bytes& out) {
  code_bits(range_encoder{out}, byte_model{}, data);
}

void arithmetic_decode(byte_view payload, const settings& /*with*/, byte_span data) {
  code_bits(range_decoder{payload}, byte_model{}, data);
}

/// The counts of zeros and of ones, by history and then by place in the byte.
using bit_counts = std::vector<std::array<std::uint32_t, 2>>;
constexpr std::size_t places_in_byte = 8;

bit_counts count_bits(byte_view data, unsigned order) {
  bit_counts counts(places_in_byte << order);
  std::uint64_t history = 0;
  for (const std::uint8_t byte : data) {
    history = history << 8 | byte;
    for (unsigned place = 0; place < places_in_byte; ++place) {
      const std::uint64_t through_bit = history >> (places_in_byte - 1 - place);
      ++counts[low_bits(through_bit >> 1, order) * places_in_byte + place][through_bit & 1];
    }
  }
  return counts;
}

/// The bits that a learner spends when each `group` of counts in a row is one context.
double learning_cost(const bit_counts& counts, std::size_t group) {
  double cost = 0;
  for (std::size_t first = 0; first < counts.size(); first += group) {
    std::array<std::uint32_t, 2> sum{};
    for (std::size_t at = first; at < first + group; ++at) {
      sum = {sum[0] + counts[at][0], sum[1] + counts[at][1]};
    }
    if (const std::uint32_t total = sum[0] + sum[1]; total > 0) {
      cost += std::max(0.0F, entropy_bits(sum)) + 1 + rough_log2(static_cast<float>(total)) / 2;
    }
  }
  return cost;
}

/// Counts once, at the highest order; forgetting the oldest bit then gives each lower one.
markov_shape fit_shape(byte_view data, unsigned wanted_order) {
  constexpr unsigned highest_fitted = 18;
  const bool is_free = wanted_order == fitted;
  const unsigned highest =
      std::min({is_free ? highest_fitted : wanted_order, highest_fitted, bit_length(data.size())});
  bit_counts counts = count_bits(data, highest);
  markov_shape best{};
  double least_cost = std::numeric_limits<double>::max();
  for (unsigned order = highest;; --order) {
    for (const bool knows_place : {false, true}) {
      if (const double cost = learning_cost(counts, knows_place ? 1 : places_in_byte);
          cost < least_cost) {
        least_cost = cost;
        best = {is_free ? order : wanted_order, knows_place};
      }
    }
    if (order == 0 || !is_free) {
      return best;
    }
    const std::size_t half = counts.size() / 2;
    for (std::size_t at = 0; at < half; ++at) {
      counts[at] = {counts[at][0] + counts[half + at][0], counts[at][1] + counts[half + at][1]};
    }
    counts.resize(half);
  }
}

enum markov_parameter { history_at, same_at };

void markov_encode(byte_view data, const settings& with, bytes& out) {
  if (with[same_at] != fitted) {
    return code_bits(range_encoder{out}, fixed_markov_model{with[same_at]}, data);
  }
  const markov_shape shape = fit_shape(data, with[history_at]);
  out.push_back(static_cast<std::uint8_t>(2 * shape.order + (shape.knows_place ? 1 : 0)));
  code_bits(range_encoder{out}, markov_model{shape, data.size()}, data);
}

void markov_decode(byte_view payload, const settings& with, byte_span data) {
  if (with[same_at] != fitted) {
    return code_bits(range_decoder{payload}, fixed_markov_model{with[same_at]}, data);
  }
  reader in{payload};
  const auto header = static_cast<unsigned>(in.varint(2 * markov_shape::max_order + 1));
  const markov_shape shape{header / 2, header % 2 != 0};
  code_bits(range_decoder{in.rest()}, markov_model{shape, data.size()}, data);
}

}  // namespace

constinit const stage arithmetic_stage{"arithmetic", {}, arithmetic_encode, arithmetic_decode};

constinit const stage markov_stage{
    "markov",
    {{{"order", fitted, 0, markov_shape::max_order, {"auto"}}, {"same", fitted, 1, 99, {"auto"}}}},
    markov_encode,
    markov_decode};

}  // namespace pleat::detail
