#include "numeric/format/plane.hpp"

namespace pleat::detail {
namespace {

constexpr std::ptrdiff_t signal_order = 32;
constexpr std::ptrdiff_t grid_order = 8;
/// The past that a stripe makes do with until it has more.
constexpr std::ptrdiff_t first_order = 4;
/// How far to either side the stencil goes in the row above.
constexpr std::ptrdiff_t row_reach = 3;

/// Adds the taps from `reach` before `centre` to `reach` after it, nearest first.
void add_around(std::vector<tap>& taps, tap centre, std::ptrdiff_t reach) {
  taps.push_back(centre);
  for (std::ptrdiff_t step = 1; step <= reach; ++step) {
    taps.push_back({centre.source, centre.lag + step});
    taps.push_back({centre.source, centre.lag - step});
  }
}

/// In order of likely use, since a predictor takes the first so many.
std::vector<tap> signal_stencil(std::size_t references) {
  std::vector<tap> taps;
  for (std::ptrdiff_t lag = 1; lag <= signal_order; ++lag) {
    taps.push_back({0, lag});
    if (references >= 1 && lag <= grid_order) {
      taps.push_back({1, lag - 1});
    }
    if (references >= 2 && lag <= 3) {
      taps.push_back({2, lag - 1});
    }
    if (references >= 1 && (lag == 4 || lag == 6)) {
      taps.push_back({1, 1 - lag / 2});
    }
  }
  return taps;
}

}  // namespace

std::vector<tap> value_stencil(const geometry& shape, std::size_t references) {
  if (shape.row == 0) {
    return signal_stencil(references);
  }
  const auto row = static_cast<std::ptrdiff_t>(shape.row);
  const auto slice = static_cast<std::ptrdiff_t>(shape.slice);
  std::vector<tap> taps;
  for (std::ptrdiff_t lag = 1; lag <= std::min(grid_order, row - row_reach - 1); ++lag) {
    taps.push_back({0, lag});
  }
  add_around(taps, {0, row}, row_reach);
  add_around(taps, {0, 2 * row}, 2);
  add_around(taps, {0, 3 * row}, 1);
  const auto add_square = [&](tap centre) {
    for (const std::ptrdiff_t lag : {centre.lag, centre.lag + row, centre.lag - row}) {
      add_around(taps, {centre.source, lag}, 1);
    }
    taps.push_back({centre.source, centre.lag + 2});
    taps.push_back({centre.source, centre.lag + 2 * row});
  };
  if (slice != 0) {
    add_square({0, slice});
    for (const std::ptrdiff_t lag : {2 * slice, 2 * slice + 1, 2 * slice + row}) {
      taps.push_back({0, lag});
    }
  }
  for (std::size_t source = 1; source <= references; ++source) {
    add_square({source, 0});
  }
  return taps;
}

std::vector<tap> miss_stencil(const geometry& shape, std::size_t references) {
  const auto row = static_cast<std::ptrdiff_t>(shape.row);
  const auto slice = static_cast<std::ptrdiff_t>(shape.slice);
  std::vector<tap> taps;
  if (row != 0) {
    add_around(taps, {0, row}, 2);
    taps.push_back({0, 2 * row});
  }
  if (slice != 0) {
    add_around(taps, {0, slice}, 1);
    taps.push_back({0, slice - row});
  }
  for (std::size_t source = 1; source <= references; ++source) {
    add_around(taps, {source, 0}, source == 1 ? 1 : 0);
  }
  return taps;
}

plane::plane(std::size_t count, const geometry& shape)
    : shape_{shape},
      count_{count},
      steps_{(count + stripe_count - 1) / stripe_count},
      overhang_{shape.row + 2},
      values_{steps_ + overhang_},
      misses_{steps_ + 1},
      fills_{steps_} {
  std::fill_n(misses_.at(static_cast<std::ptrdiff_t>(steps_)), stripe_count, 0);
}

std::ptrdiff_t plane::above(std::size_t step) const {
  return first_row_end(step) != 0 ? static_cast<std::ptrdiff_t>(shape_.row) : 1;
}

std::size_t plane::first_row_end(std::size_t step) const {
  const std::size_t end = shape_.row + row_reach;
  return shape_.row != 0 && step >= end ? end : 0;
}

std::vector<std::size_t> plane::edges() const {
  const auto [row, slice] = shape_;
  std::vector<std::size_t> found{first_order, signal_order};
  if (row != 0) {
    found = {first_order, row + row_reach, 3 * row + row_reach};
  }
  if (slice != 0) {
    found.insert(found.end(), {slice + 2 * row + row_reach, 2 * slice + row + row_reach});
  }
  std::erase_if(found, [&](std::size_t edge) { return edge >= steps_; });
  found.push_back(steps_);
  return found;
}

std::vector<segment> plane::segments(std::size_t longest) const {
  std::vector<segment> all;
  for (std::size_t at = 0; const std::size_t edge : edges()) {
    while (at < edge) {
      const std::size_t size = (edge - at) / ((edge - at - 1) / longest + 1);
      all.push_back({at, at + size});
      at += size;
    }
  }
  return all;
}

segment plane::interior() const {
  segment inner{0, steps_};
  for (const std::size_t edge : edges()) {
    inner.begin = edge <= steps_ / 2 ? edge : inner.begin;
  }
  return inner;
}

// NOLINTNEXTLINE(readability-make-member-function-const): it writes through `values`.
void plane::choose_starts() {
  const auto steps = static_cast<std::ptrdiff_t>(steps_);
  std::uint32_t start = 0;
  for (std::size_t stripe = 0; stripe < stripe_count; ++stripe) {
    const auto is_known = [&](std::ptrdiff_t step) {
      return step < steps && (fill != fill_kind::hole || fills(step)[stripe] == 0);
    };
    std::ptrdiff_t step = 0;
    while (step < steps && !is_known(step)) {
      ++step;
    }
    if (is_known(step)) {
      start = values(step)[stripe];
      start += step == 0 && is_known(1) ? start - values(1)[stripe] : 0;
    }
    values(-1)[stripe] = static_cast<std::int32_t>(start);
  }
}

// NOLINTNEXTLINE(readability-make-member-function-const): it writes through `values`.
void plane::join_stripes() {
  const auto end = static_cast<std::ptrdiff_t>(steps_);
  const std::ptrdiff_t back = above(steps_);
  for (std::ptrdiff_t step = 0; step < static_cast<std::ptrdiff_t>(overhang_); ++step) {
    std::copy_n(values(step) + 1, stripe_count - 1, values(end + step));
    values(end + step)[stripe_count - 1] = values(end + step - back)[stripe_count - 1];
  }
}

}  // namespace pleat::detail
