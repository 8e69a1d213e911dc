#pragma once

/// The Burrows-Wheeler transform and its inverse.
///
/// A row is a suffix's place in sorted order. The column is the last byte of the text and then,
/// row by row, the byte before each suffix; the whole text, with no byte before it, is left out.

#include <array>
#include <cstring>
#include <vector>

#include <pleat/codecs.hpp>

#include "cpu.hpp"
#include "scratch.hpp"

namespace pleat::detail {

/// A link has 24 bits to count with.
inline constexpr std::size_t max_transform_size = std::size_t{1} << 24;

/// The inverse restores the text in this many pieces, each by a chain of its own.
[[nodiscard]] std::size_t chain_count(std::size_t text_size);

/// Fills `column`, of the same size as `text`, and returns the row at which each piece starts.
/// `text` has from 1 to `max_transform_size` bytes.
[[nodiscard]] std::vector<std::uint32_t> transform(byte_view text, byte_span column);

/// A column in which each byte is a link: the byte, under the number of equal bytes before it.
/// One load then gives both a byte of the text and the way to the byte before it.
class linked_column {
 public:
  explicit linked_column(std::size_t size) : links_{size + stride}, size_{size} {}

  /// Writes the column from front to back.
  class filler {
   public:
    explicit filler(linked_column& column)
        : next_{column.links_.data()}, end_{next_ + column.size_}, counts_{column.counts_.data()} {}

    [[nodiscard]] PLEAT_INLINE std::size_t room() const {
      return static_cast<std::size_t>(end_ - next_);
    }

    /// `length` is from 1 to `room()`.
    PLEAT_INLINE void append(std::uint8_t symbol, std::size_t length) {
      using lanes = std::uint32_t __attribute__((vector_size(32)));
      constexpr std::uint32_t width = sizeof(lanes) / sizeof(std::uint32_t);
      lanes links = (lanes{0, 1, 2, 3, 4, 5, 6, 7} << 8) + (counts_[symbol] << 8 | symbol);
      counts_[symbol] += static_cast<std::uint32_t>(length);
      std::uint32_t* at = next_;
      next_ += length;
      do {
        for (const std::uint32_t* const end = at + stride; at != end; at += width) {
          std::memcpy(at, &links, sizeof links);
          links += width << 8;
        }
      } while (at < next_);
    }

   private:
    std::uint32_t* next_;
    std::uint32_t* end_;
    std::uint32_t* counts_;
  };

  /// Restores the text from a full column. `rows` has `chain_count` rows, all within the column.
  void invert(std::span<const std::uint32_t> rows, byte_span text) const;

 private:
  /// Links are written this many at a time, whatever the length of the run.
  static constexpr std::uint32_t stride = 16;

  scratch<std::uint32_t> links_;
  std::size_t size_;
  std::array<std::uint32_t, 256> counts_{};
};

}  // namespace pleat::detail
