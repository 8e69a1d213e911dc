#pragma once

/// The Burrows-Wheeler transform and its inverse.
///
/// A row is a suffix's place in sorted order. The column is the last byte of the text and then,
/// row by row, the byte before each suffix; the whole text, with no byte before it, is left out.

#include <array>
#include <cstring>
#include <numeric>
#include <vector>

#include <pleat/codecs.hpp>

#include "cpu.hpp"
#include "scratch.hpp"
#include "text/alphabet.hpp"
#include "wire.hpp"

namespace pleat::detail {

/// A link has 24 bits to count with.
inline constexpr std::size_t max_transform_size = std::size_t{1} << 24;

/// The inverse restores the text in this many pieces, each by a chain of its own.
[[nodiscard]] std::size_t chain_count(std::size_t text_size);

/// Fills `column`, which has the size of `text` and may be the same memory, and returns the row at
/// which each piece starts. `text` has from 1 to `max_transform_size` bytes.
[[nodiscard]] std::vector<std::uint32_t> transform(byte_view text, byte_span column,
                                                   isa cpu = best_isa());

/// A column in which each byte is a link: the byte, under the number of equal bytes before it.
/// One load then gives both a byte of the text and the way to the byte before it.
class linked_column {
 public:
  explicit linked_column(std::size_t size) : links_{size + stride}, size_{size} {
    std::iota(next_links_.begin(), next_links_.end(), 0);
  }

  /// Writes the column from front to back.
  class filler {
   public:
    explicit filler(linked_column& column)
        : next_{column.links_.data()},
          end_{next_ + column.size_},
          next_links_{column.next_links_.data()} {}

    [[nodiscard]] PLEAT_INLINE bool has_room() const { return next_ < end_; }

    /// There is room, though perhaps too little. `length` is not zero.
    PLEAT_INLINE void append(std::size_t symbol, std::size_t length) {
      const std::uint32_t first = next_links_[symbol];
      next_links_[symbol] += static_cast<std::uint32_t>(length << 8);
      write_stride(next_, first);
      if (length > stride) [[unlikely]] {
        require(length <= static_cast<std::size_t>(end_ - next_), "a run passes the end");
        for (std::uint32_t done = stride; done < length; done += stride) {
          write_stride(next_ + done, first + (done << 8));
        }
      }
      next_ += length;
    }

    PLEAT_INLINE void expect_end() const { require(next_ == end_, "a run passes the end"); }

   private:
    PLEAT_INLINE static void write_stride(std::uint32_t* to, std::uint32_t first) {
      using lanes = std::uint32_t __attribute__((vector_size(32)));
      const lanes low = (lanes{0, 1, 2, 3, 4, 5, 6, 7} << 8) + first;
      const lanes high = (lanes{8, 9, 10, 11, 12, 13, 14, 15} << 8) + first;
      std::memcpy(to, &low, sizeof low);
      std::memcpy(to + stride / 2, &high, sizeof high);
    }

    std::uint32_t* next_;
    std::uint32_t* end_;
    std::uint32_t* next_links_;
  };

  /// Restores the text from a full column. `rows` has `chain_count` rows, all within the column.
  void invert(std::span<const std::uint32_t> rows, byte_span text,
              const alphabet& order = plain_alphabet) const;

 private:
  /// Links are written this many at a time, whatever the length of the run.
  static constexpr std::uint32_t stride = 16;

  scratch<std::uint32_t> links_;
  std::size_t size_;
  std::array<std::uint32_t, 256> next_links_{};  ///< What the next link of each byte would be.
};

}  // namespace pleat::detail
