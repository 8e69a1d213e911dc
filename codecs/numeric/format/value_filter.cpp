#include "numeric/format/value_filter.hpp"

namespace pleat::detail {

value_filter::value_filter(const plane_model& model, const stripe_predictors& guesses,
                           std::span<const tap> stencil, plane_stack planes, const segment& part)
    : least_{in_all_lanes(model.least)},
      most_{in_all_lanes(model.most)},
      before_{planes[0]->values(-1)},
      above_{planes[0]->values(-planes[0]->above(part.begin))},
      is_wide_{model.is_wide()} {
  constexpr unsigned precision = predictor::max_precision;
  std::size_t longest = 0;
  for (std::size_t lane = 0; lane < stripe_count; ++lane) {
    const predictor& guess = guesses[lane];
    longest = std::max(longest, guess.weights.size());
    takes_median_[lane] = guess.median ? UINT32_MAX : 0;
    has_medians_ = has_medians_ || guess.median;
    wide_constant_[lane] = (guess.bias << (precision - guess.precision)) + (1 << (precision - 1));
    constant_[lane] = static_cast<std::uint32_t>(wide_constant_[lane]);
  }
  // The nearest taps come last, so that most of a sum need not wait for the sample before.
  taps_.reserve(longest + 1);
  weighted_tap before{{}, before_};
  for (std::size_t index = longest; index-- > 0;) {
    const tap next = stencil[model.taps[index]];
    weighted_tap term{};
    bool is_used = false;
    for (std::size_t lane = 0; lane < stripe_count; ++lane) {
      if (const predictor& guess = guesses[lane]; index < guess.weights.size()) {
        term.weights[lane] = guess.weights[index] << (precision - guess.precision);
        is_used = is_used || guess.weights[index] != 0;
      }
    }
    if (next.source == 0 && next.lag == 1) {
      before.weights += term.weights;
    } else if (is_used && next.exists_at(part.begin)) {
      term.samples = planes[next.source]->values(-next.lag);
      taps_.push_back(term);
      before.weights -= next.source == 0 ? term.weights : word_lanes{};
    }
  }
  taps_.push_back(before);
}

}  // namespace pleat::detail
