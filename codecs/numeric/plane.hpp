#pragma once

/// A plane is one field of every record, as 32-bit integers: a channel of a sound, a colour of an
/// image, a column of a table.

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "scratch.hpp"

namespace pleat::detail {

/// Samples are coded this many at a time. All that lies at least so far back is summed for the
/// whole chunk at once, with vectors.
inline constexpr std::size_t chunk_size = 8;

/// A plane may refer to this many of those coded before it.
inline constexpr std::size_t max_references = 2;

/// The distances, in samples, at which a plane resembles itself; zero where there is none.
struct geometry {
  static constexpr std::size_t min_row = chunk_size + 3;
  static constexpr std::size_t fewest_rows = 6;
  static constexpr std::size_t fewest_slices = 3;

  std::size_t row = 0;
  std::size_t slice = 0;  ///< Needs a row, and is at least two of them.
};

/// A neighbour: `lag` samples back, in this plane (`source` 0) or one of those before it.
struct tap {
  std::size_t source;
  std::ptrdiff_t lag;
};

/// The neighbours that may help to predict a value. The first is always the sample just before.
[[nodiscard]] std::vector<tap> value_stencil(const geometry& shape, std::size_t references);

/// The neighbours, all at least a chunk away, whose misses may help to predict a miss.
[[nodiscard]] std::vector<tap> miss_stencil(const geometry& shape, std::size_t references);

/// How a plane treats its fill value: the one that stands for "nothing here".
enum class fill_kind : std::uint8_t {
  none,
  background,  ///< It is a value like its neighbours, such as the black around a scan.
  hole,        ///< It says nothing about its neighbours, such as a NaN.
};

/// Three arrays of whole chunks, each with a margin of zeros wide enough for any tap.
class plane {
 public:
  plane(std::size_t count, const geometry& shape);

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] const geometry& shape() const { return shape_; }
  [[nodiscard]] std::int32_t* values() const { return values_.data() + margin_; }
  /// How far off each prediction was.
  [[nodiscard]] std::int32_t* misses() const { return misses_.data() + margin_; }
  /// One where the sample is the fill value, else zero.
  [[nodiscard]] std::uint8_t* fills() const { return fills_.data() + margin_; }

  /// Makes the samples ready to code in `shape`: widens the margins if need be, pads the last chunk
  /// and paints over the holes.
  void arrange(const geometry& shape);

  /// The stand-in for a hole, which keeps the predictions around it sensible.
  [[nodiscard]] static std::int32_t paint(std::int32_t before, std::int32_t above) {
    return static_cast<std::int32_t>((std::int64_t{before} + above) >> 1);
  }

  /// The prediction of JPEG-LS for `*value`: the gradient, kept between its two neighbours.
  [[nodiscard]] static std::int64_t median(const std::int32_t* value, std::ptrdiff_t lag_above) {
    const std::int64_t before = value[-1];
    const std::int64_t above = value[-lag_above];
    const std::int64_t gradient = before + above - value[-lag_above - 1];
    return std::min(std::max(gradient, std::min(before, above)), std::max(before, above));
  }

  /// The lag of the sample above, or without rows of the one before.
  [[nodiscard]] std::ptrdiff_t above() const {
    return static_cast<std::ptrdiff_t>(std::max<std::size_t>(shape_.row, 1));
  }

  fill_kind fill = fill_kind::none;
  std::int32_t background = 0;

 private:
  geometry shape_;
  std::size_t count_;
  std::size_t size_;  ///< The count, in whole chunks.
  std::size_t margin_;
  scratch<std::int32_t> values_;
  scratch<std::int32_t> misses_;
  scratch<std::uint8_t> fills_;
};

/// A plane to code, then the planes that it may refer to, the latest first.
using plane_stack = std::span<plane* const>;

}  // namespace pleat::detail
