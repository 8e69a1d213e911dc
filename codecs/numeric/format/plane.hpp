#pragma once

/// A plane is one field of every record, as 32-bit integers: a channel of a sound, a colour of an
/// image, a column of a table.
///
/// Each sample depends on the one before, so a plane is cut into stripes of equal length that are
/// coded side by side, one in each lane of a vector. A step is the next sample of every stripe.

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "scratch.hpp"

namespace pleat::detail {

inline constexpr std::size_t stripe_count = 8;

/// A plane may refer to this many of those coded before it.
inline constexpr std::size_t max_references = 2;

/// The distances, in samples, at which a plane resembles itself; zero where there is none.
struct geometry {
  static constexpr std::size_t min_row = 8;
  /// The first of each stripe has none before it.
  static constexpr std::size_t fewest_rows = 3 * stripe_count / 2;
  static constexpr std::size_t fewest_slices = fewest_rows;

  std::size_t row = 0;
  std::size_t slice = 0;  ///< Needs a row, and is at least two of them.

  bool operator==(const geometry&) const = default;
};

/// A neighbour: `lag` samples back, in this plane (`source` 0) or one of those before it.
struct tap {
  std::size_t source;
  std::ptrdiff_t lag;

  /// Whether a stripe has this neighbour from `step` on. Its start is one sample back.
  [[nodiscard]] bool exists_at(std::size_t step) const {
    return lag <= std::max<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(step), 1);
  }
};

/// The neighbours that may help to predict a value. The first is always the sample just before.
[[nodiscard]] std::vector<tap> value_stencil(const geometry& shape, std::size_t references);

inline constexpr std::size_t max_miss_taps = 14;

/// The neighbours whose misses may help to predict a miss. The sample just before is not one.
[[nodiscard]] std::vector<tap> miss_stencil(const geometry& shape, std::size_t references);

/// Steps over which the same neighbours exist, and each stripe keeps one predictor.
struct segment {
  std::size_t begin;
  std::size_t end;

  [[nodiscard]] std::size_t size() const { return end - begin; }
};

/// How a plane treats its fill value: the one that stands for "nothing here".
enum class fill_kind : std::uint8_t {
  none,
  background,  ///< It is a value like its neighbours, such as the black around a scan.
  hole,        ///< It says nothing about its neighbours, such as a NaN.
};

/// Three arrays, in each of which a step is `stripe_count` items.
class plane {
 public:
  plane(std::size_t count, const geometry& shape);

  [[nodiscard]] std::size_t count() const { return count_; }
  [[nodiscard]] std::size_t steps() const { return steps_; }
  [[nodiscard]] const geometry& shape() const { return shape_; }

  [[nodiscard]] std::int32_t* values(std::ptrdiff_t step = 0) const { return values_.at(step); }
  /// How far off each prediction was.
  [[nodiscard]] std::uint32_t* misses(std::ptrdiff_t step = 0) const { return misses_.at(step); }
  /// One where the sample is the fill value, else zero. Unset if the plane has no fill.
  [[nodiscard]] std::uint8_t* fills(std::ptrdiff_t step = 0) const { return fills_.at(step); }

  /// The lag of the sample above, or where there is none, of the one before.
  [[nodiscard]] std::ptrdiff_t above(std::size_t step) const;

  /// The step from which samples have one above, if `step` is such a one; else zero.
  [[nodiscard]] std::size_t first_row_end(std::size_t step) const;

  /// Cuts the steps wherever more neighbours come to exist, and evenly into at most `longest`.
  [[nodiscard]] std::vector<segment> segments(std::size_t longest) const;

  /// The part of the stripes, at least half, that has the most neighbours.
  [[nodiscard]] segment interior() const;

  /// Sets the step before the first to something from which that one is easy to predict.
  void choose_starts();

  void forget_rows() { shape_ = {}; }

  /// Lets later planes look past the end of each stripe, into the start of the next.
  void join_stripes();

  fill_kind fill = fill_kind::none;
  std::int32_t background = 0;

 private:
  /// The steps before the first: zeros, and then the starts.
  static constexpr std::size_t margin = 4;

  template <class T>
  class step_array {
   public:
    explicit step_array(std::size_t steps) : memory_{(margin + steps + 1) * stripe_count} {
      constexpr std::size_t step_bytes = stripe_count * sizeof(T);
      const std::size_t excess = reinterpret_cast<std::uintptr_t>(memory_.data()) % step_bytes;
      first_ = memory_.data() + (margin + 1) * stripe_count - excess / sizeof(T);
      std::fill(memory_.data(), first_, 0);
    }

    [[nodiscard]] T* at(std::ptrdiff_t step) const {
      return first_ + step * std::ptrdiff_t{stripe_count};
    }

   private:
    scratch<T> memory_;
    T* first_;
  };

  [[nodiscard]] std::vector<std::size_t> edges() const;

  geometry shape_;
  std::size_t count_;
  std::size_t steps_;
  std::size_t overhang_;  ///< The steps past the last that a tap can reach.
  step_array<std::int32_t> values_;
  step_array<std::uint32_t> misses_;
  step_array<std::uint8_t> fills_;
};

/// A plane to code, then the planes that it may refer to, the latest first.
using plane_stack = std::span<plane* const>;

}  // namespace pleat::detail
