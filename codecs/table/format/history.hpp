#pragma once

/// The cells so far, in reading order, and what they say about the next.

#include "entropy/bits.hpp"
#include "table/format/schema.hpp"

namespace pleat::detail::table {

inline constexpr std::uint64_t hash_factor = 0x9E3779B97F4A7C15;

[[nodiscard]] PLEAT_INLINE constexpr std::uint32_t mix(std::uint64_t a, std::uint64_t b) {
  return static_cast<std::uint32_t>((a * 0xD6E8FEB86659FD93 + b + 1) * hash_factor >> 32);
}

struct cell {
  std::uint64_t number;    ///< A cell whose form has none repeats the one above, with its scale.
  std::uint32_t above;     ///< The column's last cell; in a matrix, the last at this place.
  std::uint32_t twin;      ///< See `column::key`. The one above, where there is no other.
  std::uint32_t identity;  ///< A hash of the form and its number.
  std::uint16_t form;
  std::uint16_t entry;
  std::uint16_t column;
  std::uint16_t row;
  std::int16_t scale;
  std::uint8_t surprise;  ///< How the miss compared with what was expected.
  bool changed;           ///< Whether it differs from the one above.

  /// Fills in what follows from the form and the number.
  PLEAT_INLINE void complete(const table::form& shape, const cell& upper) {
    identity = mix(form, shape.has_number() ? number : 0);
    changed = identity != upper.identity;
    number = shape.has_number() ? number : upper.number;
    scale = shape.has_number() ? shape.scale : upper.scale;
  }
};

/// The cells before this one are zeros, for taps to reach from the first row.
inline constexpr std::uint32_t first_cell = 256;

/// A coder remembers this many cells. A link that reaches further finds a later cell in its place.
inline constexpr std::uint32_t remembered_cells = 1U << 16;

/// A view of all the cells, or of a ring of the latest.
class history {
 public:
  explicit history(cell* cells, std::uint32_t mask = UINT32_MAX) : cells_{cells}, mask_{mask} {}

  [[nodiscard]] PLEAT_INLINE cell& operator[](std::uint32_t at) const { return cells_[at & mask_]; }

  [[nodiscard]] PLEAT_INLINE const cell& follow(std::uint32_t at, tap way) const {
    at -= way.back;
    for (unsigned step = 0; step < way.twins; ++step) {
      at = (*this)[at].twin;
    }
    for (unsigned step = 0; step < way.ups; ++step) {
      at = (*this)[at].above;
    }
    return (*this)[at];
  }

  [[nodiscard]] PLEAT_INLINE std::uint32_t hash_at(std::uint32_t at,
                                                   const std::vector<context>& sources) const {
    std::uint64_t hash = 0;
    for (const context& source : sources) {
      hash = (hash + context_at(at, source) + 1) * hash_factor;
    }
    return static_cast<std::uint32_t>(hash >> 32);
  }

  [[nodiscard]] PLEAT_INLINE std::uint32_t context_at(std::uint32_t at, context source) const {
    const cell& found = follow(at, source.tap);
    if (source.aspect == aspect::whole) {
      return found.identity;
    }
    if (source.aspect == aspect::change) {
      return found.changed ? 1 : 0;
    }
    return source.aspect == aspect::form ? found.form : found.row;
  }

  /// The number at a tap, in units of 10^`scale`. Like all sums here, it wraps around.
  [[nodiscard]] PLEAT_INLINE std::uint64_t number_at(std::uint32_t at, tap way, int scale) const {
    const cell& found = follow(at, way);
    if (found.scale == scale) [[likely]] {
      return found.number;
    }
    const auto places = static_cast<unsigned>(std::abs(found.scale - scale));
    if (places > max_digits) {
      return 0;
    }
    return found.scale > scale ? found.number * powers_of_ten[places]
                               : static_cast<std::int64_t>(found.number) /
                                     static_cast<std::int64_t>(powers_of_ten[places]);
  }

  [[nodiscard]] PLEAT_INLINE std::uint64_t predict(std::uint32_t at, const predictor& guess,
                                                   int scale) const {
    std::uint64_t sum = 1U << (weight_bits - 1);
    for (const term& part : guess.terms) {
      sum += (number_at(at, part.plus, scale) - number_at(at, part.minus, scale)) * part.weight;
    }
    const std::uint64_t base = guess.base ? number_at(at, *guess.base, scale) : 0;
    return base + guess.bias + (static_cast<std::int64_t>(sum) >> weight_bits);
  }

 private:
  cell* cells_;
  std::uint32_t mask_;
};

/// Finds the twins of one column's cells.
class twin_finder {
 public:
  twin_finder(std::uint8_t key, std::size_t cell_count)
      : key_{key}, last_(key == 0 ? 0 : std::bit_ceil(std::min(4 * cell_count, most_slots))) {}

  PLEAT_INLINE void link(const history& cells, std::uint32_t at) {
    cells[at].twin = cells[at].above;
    if (key_ != 0) {
      const std::uint32_t identity = cells[at - key_].identity;
      sighting& last = last_[identity & (last_.size() - 1)];
      if (last.identity == identity && at - last.at < remembered_cells) {
        cells[at].twin = last.at;
      }
      last = {identity, at};
    }
  }

 private:
  static constexpr std::size_t most_slots = 1U << 14;

  struct sighting {
    std::uint32_t identity;
    std::uint32_t at;
  };

  std::uint8_t key_;
  std::vector<sighting> last_;
};

}  // namespace pleat::detail::table
