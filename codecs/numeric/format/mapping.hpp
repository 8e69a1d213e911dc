#pragma once

/// How the words of a field become integers that a linear predictor can follow. Each word gives a
/// value for the field's plane, perhaps a value for a second plane, and perhaps some plain bits.

#include <span>
#include <vector>

#include "entropy/bits.hpp"
#include "numeric/format/layout.hpp"
#include "numeric/format/plane.hpp"
#include "numeric/format/word_index.hpp"

namespace pleat::detail {

enum class mapping_kind : std::uint8_t {
  /// The word plus `parameter`, as a signed number of its width, without its `shift` low bits. The
  /// second plane has the high half of a 64-bit word.
  integer,
  /// The word's place in `table`.
  table,
  /// A float as a numerator over `parameter`. The second plane has the distance, in last places,
  /// from that quotient to the word.
  fraction,
  /// A float in fixed point, whose unit has the stored exponent `parameter`. What lies below the
  /// unit is plain bits.
  fixed_point,
  /// The top of a float's exponent and fraction, with its sign. The rest is plain bits.
  logarithm,
  /// The same with the sign as a plain bit, for floats of unrelated signs.
  magnitude,
};

struct mapping {
  static constexpr std::size_t max_table_size = std::size_t{1} << 16;

  mapping_kind kind = mapping_kind::integer;
  unsigned width = 1;  ///< Of a word, in bytes.
  unsigned shift = 0;  ///< This many low bits are zero in every word but the fill.
  std::uint32_t parameter = 0;
  std::vector<std::uint64_t> table;
  fill_kind fill = fill_kind::none;
  std::uint64_t fill_word = 0;

  /// For one word.
  [[nodiscard]] std::size_t most_plain_bits() const {
    return kind == mapping_kind::integer || kind == mapping_kind::table ? 0 : 8 * width + 1;
  }

  [[nodiscard]] bool has_second_plane() const {
    return kind == mapping_kind::fraction || (kind == mapping_kind::integer && width == 8);
  }
};

/// The highest bit that a `fixed_point` value may have set.
[[nodiscard]] unsigned fixed_point_top_bit(const mapping& map);

/// Where the words of a field go.
struct mapped_field {
  std::int32_t* values;
  std::uint8_t* fills;    ///< Left alone unless the mapping has a fill.
  std::int32_t* seconds;  ///< For a second plane, or null. To `join_words`, that is all zeros.
};

class word_splitter {
 public:
  /// Keeps a reference to `map`.
  word_splitter(const mapping& map, isa cpu);

  void split(std::span<const std::uint64_t> words, const mapped_field& to, bit_writer& plain);
  [[nodiscard]] std::int32_t value_of(std::uint64_t word);

 private:
  const mapping& map_;
  isa cpu_;
  word_index places_;  ///< Of the mapping's table.
};

void join_words(const mapping& map, const mapped_field& from, bit_reader& plain,
                std::span<std::uint64_t> words, isa cpu);

void write_mapping(const mapping& map, bytes& out);
[[nodiscard]] mapping read_mapping(reader& in, unsigned width);

}  // namespace pleat::detail
