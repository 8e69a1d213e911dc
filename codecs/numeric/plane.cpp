#include "numeric/plane.hpp"

namespace pleat::detail {
namespace {

constexpr std::ptrdiff_t signal_order = 32;
constexpr std::ptrdiff_t grid_order = 8;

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

/// Enough for most rows, so that a plane seldom has to move once they are found.
constexpr std::size_t spare_margin = std::size_t{1} << 14;

/// No tap, from any sample of a chunk, goes further than this.
std::size_t reach_of(const geometry& shape) {
  return 2 * shape.slice + 3 * shape.row + signal_order + chunk_size;
}

template <class T>
void clear_margins(const scratch<T>& array, std::size_t margin) {
  std::ranges::fill(array.span().first(margin), 0);
  std::ranges::fill(array.span().last(margin), 0);
}

}  // namespace

std::vector<tap> value_stencil(const geometry& shape, std::size_t references) {
  if (shape.row == 0) {
    return signal_stencil(references);
  }
  const auto row = static_cast<std::ptrdiff_t>(shape.row);
  const auto slice = static_cast<std::ptrdiff_t>(shape.slice);
  std::vector<tap> taps;
  for (std::ptrdiff_t lag = 1; lag <= grid_order; ++lag) {
    taps.push_back({0, lag});
  }
  add_around(taps, {0, row}, 3);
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
      size_{(count + chunk_size - 1) / chunk_size * chunk_size},
      margin_{std::max(reach_of(shape), std::min(count, spare_margin))},
      values_{size_ + 2 * margin_},
      misses_{size_ + 2 * margin_},
      fills_{size_ + 2 * margin_} {
  clear_margins(values_, margin_);
  clear_margins(misses_, margin_);
  std::ranges::fill(fills_.span(), 0);
}

void plane::arrange(const geometry& shape) {
  if (reach_of(shape) > margin_) {
    plane wider{count_, shape};
    std::copy_n(values(), count_, wider.values());
    std::copy_n(fills(), count_, wider.fills());
    wider.fill = fill;
    wider.background = background;
    *this = std::move(wider);
  }
  shape_ = shape;
  std::fill(values() + count_, values() + size_, values()[count_ - 1]);
  std::fill(fills() + count_, fills() + size_, fills()[count_ - 1]);
  if (fill == fill_kind::hole) {
    for (std::size_t index = 0; index < size_; ++index) {
      if (fills()[index] != 0) {
        std::int32_t* value = values() + index;
        *value = paint(value[-1], value[-above()]);
      }
    }
  }
}

}  // namespace pleat::detail
