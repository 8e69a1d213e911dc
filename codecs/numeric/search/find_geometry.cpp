#include "numeric/search/find_geometry.hpp"

#include <optional>

#include "numeric/search/correlator.hpp"

namespace pleat::detail {
namespace {

/// Most rows are short, and the search is as long as the longest that it tries.
constexpr std::size_t usual_max_row = std::size_t{1} << 13;
constexpr std::size_t max_row = std::size_t{1} << 15;
constexpr std::size_t max_rows_in_slice = 2048;
constexpr std::size_t row_aside = 4;
constexpr std::size_t search_windows = 768;

/// Where rows change is judged in pieces of this many records, and then in parts of a piece.
constexpr std::size_t piece_records = std::size_t{1} << 13;
constexpr std::size_t cut_records = 128;
constexpr std::size_t least_grid_pieces = 3;
/// Shorter ones are mostly the tones of a sound, which come and go.
constexpr std::size_t least_dividing_row = 24;

/// The strongest lag may be a slice, or several rows. If so, this gives both.
geometry strongest_lag(step_view steps, std::size_t least, std::size_t most, isa cpu) {
  most = std::min(most, steps.size() / geometry::fewest_rows);
  if (most < least) {
    return {};
  }
  const correlator lags{steps, most + row_aside, row_aside, search_windows, cpu};
  const correlator::peak first = lags.highest(least, most, 1);
  correlator::peak row{0, std::max(first.height / 4, lags.chance())};
  for (std::size_t lag = geometry::min_row; lag <= first.lag / 2; ++lag) {
    if (first.lag % lag == 0) {
      if (const double height = lags.height(lag); height > row.height * (row.lag != 0 ? 1.25 : 1)) {
        row = {lag, height};
      }
    }
  }
  return row.lag != 0 ? geometry{row.lag, first.lag} : geometry{first.lag, 0};
}

geometry find_rows(step_view steps, isa cpu) {
  const geometry shape = strongest_lag(steps, geometry::min_row, usual_max_row, cpu);
  return shape.row != 0 ? shape : strongest_lag(steps, usual_max_row + 1, max_row, cpu);
}

/// A slice stands out from the rows around it.
geometry with_slices(step_view steps, geometry shape, isa cpu) {
  constexpr std::size_t fewest_rows_in_slice = 4;
  const std::size_t row = shape.row;
  if (row != 0 && shape.slice < fewest_rows_in_slice * row) {
    const std::size_t deepest =
        std::min(steps.size() / geometry::fewest_slices, row * max_rows_in_slice);
    const correlator lags{steps, deepest + row, row, search_windows, cpu};
    const std::size_t slice = lags.highest(fewest_rows_in_slice * row, deepest, row).lag;
    shape.slice = slice != 0 ? slice : shape.slice;
  }
  return shape;
}

/// Takes a field apart into grids. Wherever the rows that suit most of a stretch do not hold, it
/// looks for others, and if it finds them it starts again on either side.
class grid_finder {
 public:
  grid_finder(step_view steps, isa cpu) : steps_{steps}, cpu_{cpu} {
    divide({0, steps.size()});
    for (grid& next : grids) {
      next.shape = with_slices(steps.first(next.records), next.shape, cpu);
      steps = steps.subspan(next.records);
    }
  }

  std::vector<grid> grids;

 private:
  struct stretch {
    std::size_t begin;
    std::size_t end;

    [[nodiscard]] std::size_t size() const { return end - begin; }
  };

  [[nodiscard]] step_view steps_of(stretch part) const {
    return steps_.subspan(part.begin, part.size());
  }

  /// Many small grids may each be too small a share of the whole to show.
  [[nodiscard]] geometry any_rows(stretch part) const {
    constexpr std::size_t spot_records = 6 * piece_records;
    const geometry shape = find_rows(steps_of(part), cpu_);
    if (shape.row != 0 || part.size() < 4 * spot_records) {
      return shape;
    }
    return find_rows(steps_.subspan(part.begin + part.size() / 2, spot_records), cpu_);
  }

  /// Nothing for a stretch that is flat, or that starts too soon to tell.
  [[nodiscard]] std::optional<double> height(stretch part, std::size_t row,
                                             std::size_t windows) const {
    const correlator lags{steps_.first(part.end), std::max(part.begin, row + row_aside), row_aside,
                          windows, cpu_};
    return lags.is_flat() ? std::nullopt : std::optional{lags.height(row)};
  }

  /// The run of pieces in which `row` holds the least.
  [[nodiscard]] stretch weakest(stretch part, std::size_t row) const {
    constexpr std::size_t windows = 32;
    std::vector<std::optional<double>> heights;
    double highest = 0;
    for (std::size_t at = part.begin; at + piece_records <= part.end; at += piece_records) {
      heights.push_back(height({at, at + piece_records}, row, windows));
      highest = std::max(highest, heights.back().value_or(0));
    }
    const double bar = highest / 5;
    stretch best{0, 0};
    double best_lack = 0;
    double lack = 0;
    for (stretch run{part.begin, part.begin}; const std::optional<double>& next : heights) {
      run.end += piece_records;
      lack += bar - next.value_or(bar);
      if (lack <= 0) {
        run.begin = run.end;
        lack = 0;
      } else if (lack > best_lack) {
        best = run;
        best_lack = lack;
      }
    }
    return best;
  }

  /// The place near `guess` up to which `favours_before` adds up to the most. An end of `part`
  /// takes its place if there would be too little in between.
  [[nodiscard]] static std::size_t find_cut(stretch part, std::size_t guess,
                                            const auto& favours_before) {
    constexpr std::size_t reach = 2 * piece_records;
    if (guess < part.begin + reach || guess + reach > part.end) {
      return guess < part.begin + reach ? part.begin : part.end;
    }
    std::size_t best = guess - piece_records;
    double balance = 0;
    double best_balance = 0;
    for (std::size_t at = best; at < guess + piece_records; at += cut_records) {
      const stretch next{at, at + cut_records};
      balance += favours_before(next);
      if (balance > best_balance) {
        best_balance = balance;
        best = next.end;
      }
    }
    return best;
  }

  /// A stretch of `part`, but not the whole, that clearly has other rows than `row`, or none.
  [[nodiscard]] std::optional<stretch> other_grid(stretch part, std::size_t row) const {
    constexpr double least_height = 0.03;
    constexpr double clear_height = 0.15;
    const stretch weak = weakest(part, row);
    if (weak.size() < least_grid_pieces * piece_records) {
      return std::nullopt;
    }
    const auto height_in = [&](stretch where, std::size_t lag) {
      return height(where, lag, search_windows).value_or(0);
    };
    const std::size_t other = any_rows(weak).row;
    const double left = height_in(weak, row);
    const bool has_other_rows = std::max(other, row) >= std::min(other, row) + row_aside &&
                                other != 0 && height_in(weak, other) > least_height + 2 * left;
    const stretch rest = weak.begin - part.begin > part.end - weak.end
                             ? stretch{part.begin, weak.begin}
                             : stretch{weak.end, part.end};
    const double usual = height_in(rest, row);
    const bool has_no_rows = left < least_height && usual > clear_height;
    if (!has_other_rows && !has_no_rows) {
      return std::nullopt;
    }
    // Each part of a piece votes for the rows that hold better in it.
    const auto favours_weak = [&](stretch next) {
      const double own = height(next, row, cut_records).value_or(0);
      return (has_other_rows ? height(next, other, cut_records).value_or(0) : usual / 3) - own;
    };
    const stretch found{
        find_cut(part, weak.begin, [&](stretch next) { return -favours_weak(next); }),
        find_cut(part, weak.end, favours_weak)};
    return found.begin < found.end && found.size() < part.size() ? std::optional{found}
                                                                 : std::nullopt;
  }

  void divide(stretch part) {
    const geometry shape = any_rows(part);
    // The budget bounds the time, however the data are made.
    if (shape.row >= least_dividing_row && budget_ >= part.size()) {
      budget_ -= part.size();
      if (const std::optional<stretch> other = other_grid(part, shape.row)) {
        for (const stretch next :
             {stretch{part.begin, other->begin}, *other, stretch{other->end, part.end}}) {
          if (next.size() > 0) {
            divide(next);
          }
        }
        return;
      }
    }
    const auto kind = [](std::size_t row) { return row < least_dividing_row ? 0 : row; };
    if (!grids.empty() && kind(grids.back().shape.row) == kind(shape.row)) {
      grids.back().records += part.size();
    } else {
      grids.push_back({part.size(), shape});
    }
  }

  step_view steps_;
  isa cpu_;
  std::size_t budget_ = 24 * steps_.size();
};

}  // namespace

geometry find_geometry(std::span<const column> columns, isa cpu) {
  for (const column& words : columns.first(std::min(columns.size(), most_shaping_fields))) {
    const scratch<std::int16_t> steps = squashed_steps(words, cpu);
    if (const geometry shape = find_rows(steps.span(), cpu); shape.row != 0) {
      return with_slices(steps.span(), shape, cpu);
    }
  }
  return {};
}

std::vector<grid> find_grids(std::span<const column> columns, isa cpu) {
  for (const column& words : columns.first(std::min(columns.size(), most_shaping_fields))) {
    std::vector<grid> grids = grid_finder{squashed_steps(words, cpu).span(), cpu}.grids;
    if (grids.size() > 1 || grids[0].shape.row != 0) {
      return grids;
    }
  }
  return {{columns[0].size, {}}};
}

}  // namespace pleat::detail
