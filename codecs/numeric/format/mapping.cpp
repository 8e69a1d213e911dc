// A stored mapping:
//
//   u8      its kind, plus 0x80 if the plane has holes
//   u8      the shift
//   varint  the parameter
//   varint  with holes, the fill word
//   varint  for a table, its size; then each word less the one before, zigzagged

#include "numeric/format/mapping.hpp"

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "numeric/format/floats.hpp"

namespace pleat::detail {
namespace {

constexpr std::uint8_t has_holes = 0x80;

struct parts {
  std::int32_t value;
  std::int32_t second = 0;
};

void put_word(bit_writer& plain, std::uint64_t word, unsigned width) {
  plain.put(low_bits(word, 4 * width), 4 * width);
  plain.put(word >> 4 * width, 4 * width);
}

std::uint64_t get_word(bit_reader& plain, unsigned width) {
  const std::uint64_t low = plain.get(4 * width);
  return plain.get(4 * width) << 4 * width | low;
}

struct integers {
  unsigned unused_bits;
  unsigned shift;
  std::uint64_t offset;

  explicit integers(const mapping& map)
      : unused_bits{64 - 8 * map.width}, shift{map.shift}, offset{map.parameter} {}

  parts split(std::uint64_t word, bit_writer& /*plain*/) const {
    const std::int64_t whole =
        static_cast<std::int64_t>((word + offset) << unused_bits) >> (unused_bits + shift);
    const auto low = static_cast<std::int32_t>(whole);
    return {low, static_cast<std::int32_t>((static_cast<std::uint64_t>(whole) - low) >> 32)};
  }

  std::uint64_t join(parts from, bit_reader& /*plain*/) const {
    return (((static_cast<std::uint64_t>(from.second) << 32) + from.value) << shift) - offset;
  }
};

struct fractions {
  /// In the second plane: the word is not near the quotient, and is in the plain bits.
  static constexpr std::int32_t unrelated = 64;

  float_format format;
  unsigned width;
  std::uint32_t divisor;
  std::int32_t last = 0;

  explicit fractions(const mapping& map)
      : format{map.width}, width{map.width}, divisor{map.parameter} {}

  parts split(std::uint64_t word, bit_writer& plain) {
    last = format.numerator(word, divisor).value_or(last);
    const std::uint64_t distance = word - format.quotient(last, divisor);
    if (zigzag(distance) < unrelated) {
      return {last, static_cast<std::int32_t>(distance)};
    }
    // Rounding to a few decimals leaves many a -0.
    const bool minus_zero = last == 0 && word == std::uint64_t{1} << format.sign_bit();
    if (!minus_zero) {
      put_word(plain, word, width);
    }
    return {last, minus_zero ? -unrelated : unrelated};
  }

  std::uint64_t join(parts from, bit_reader& plain) const {
    if (from.second == unrelated) {
      return get_word(plain, width);
    }
    return from.second == -unrelated ? std::uint64_t{1} << format.sign_bit()
                                     : format.quotient(from.value, divisor) + from.second;
  }
};

/// The value 0 stands for whatever does not fit: a bit says whether the word is other than zero,
/// and if so the word follows.
struct fixed_points {
  float_format format;
  unsigned width;
  unsigned shift;
  int unit;
  unsigned top_bit;  ///< The highest that a value may have set.

  explicit fixed_points(const mapping& map)
      : format{map.width},
        width{map.width},
        shift{map.shift},
        unit{static_cast<int>(map.parameter)},
        top_bit{fixed_point_top_bit(map)} {}

  parts split(std::uint64_t word, bit_writer& plain) const {
    const auto place = static_cast<unsigned>(format.exponent(word) - unit);
    if (place > top_bit) {
      plain.put(word != 0 ? 1 : 0, 1);
      if (word != 0) {
        put_word(plain, word, width);
      }
      return {0};
    }
    const unsigned below = format.fraction_bits() - place;
    plain.put(low_bits(word, below) >> shift, below - shift);
    const auto size = static_cast<std::int32_t>(format.significand(word) >> below);
    return {format.is_negative(word) ? -size : size};
  }

  std::uint64_t join(parts from, bit_reader& plain) const {
    if (from.value == 0) {
      return plain.get(1) != 0 ? get_word(plain, width) : 0;
    }
    const std::uint64_t size = std::abs(std::int64_t{from.value});
    const unsigned place = bit_length(size) - 1;
    require(place <= top_bit, "a number is out of range");
    const unsigned below = format.fraction_bits() - place;
    return format.assemble(from.value < 0, unit + static_cast<int>(place),
                           size << below | plain.get(below - shift) << shift);
  }
};

struct logarithms {
  unsigned sign_bit;
  unsigned shift;
  unsigned below;  ///< The bits of a word under its value.
  bool keeps_sign;

  explicit logarithms(const mapping& map)
      : sign_bit{8 * map.width - 1},
        shift{map.shift},
        below{std::max(map.shift, 8 * map.width - 32)},
        keeps_sign{map.kind == mapping_kind::logarithm} {}

  parts split(std::uint64_t word, bit_writer& plain) const {
    const auto size = static_cast<std::int32_t>(low_bits(word, sign_bit) >> below);
    plain.put(low_bits(word, below) >> shift, below - shift);
    if (keeps_sign) {
      return {word >> sign_bit != 0 ? ~size : size};
    }
    plain.put(word >> sign_bit, 1);
    return {size};
  }

  std::uint64_t join(parts from, bit_reader& plain) const {
    const std::uint64_t size = from.value < 0 ? ~from.value : from.value;
    const std::uint64_t rest = plain.get(below - shift) << shift;
    const std::uint64_t sign = keeps_sign ? (from.value < 0 ? 1 : 0) : plain.get(1);
    return sign << sign_bit | size << below | rest;
  }
};

struct places {
  std::span<const std::uint64_t> table;
  word_index* index;  ///< Only to split.

  parts split(std::uint64_t word, bit_writer& /*plain*/) const {
    return {static_cast<std::int32_t>(index->place_of(word))};
  }

  std::uint64_t join(parts from, bit_reader& /*plain*/) const {
    require(static_cast<std::size_t>(from.value) < table.size(), "a place is past its table");
    return table[from.value];
  }
};

void with_rule(const mapping& map, word_index* index, const auto& work) {
  switch (map.kind) {
    case mapping_kind::integer:
      return work(integers{map});
    case mapping_kind::table:
      return work(places{map.table, index});
    case mapping_kind::fraction:
      return work(fractions{map});
    case mapping_kind::fixed_point:
      return work(fixed_points{map});
    case mapping_kind::logarithm:
    case mapping_kind::magnitude:
      return work(logarithms{map});
  }
}

}  // namespace

unsigned fixed_point_top_bit(const mapping& map) {
  constexpr unsigned widest = 29;
  return std::min(widest, float_format{map.width}.fraction_bits() - map.shift);
}

word_splitter::word_splitter(const mapping& map, isa cpu)
    : map_{map}, cpu_{cpu}, places_{map.table.size()} {
  for (const std::uint64_t entry : map.table) {
    places_.place_of(entry);
  }
}

void word_splitter::split(std::span<const std::uint64_t> words, const mapped_field& to,
                          bit_writer& plain) {
  with_rule(map_, &places_, [&](auto given) {
    run_on(cpu_, [&](auto /*tag*/) PLEAT_KERNEL {
      // Copies can stay in registers.
      auto rule = given;
      bit_writer bits = std::move(plain);
      const auto [values, fills, seconds] = to;
      const std::span all = words;
      const std::uint64_t fill_word = map_.fill_word;
      const bool holes = map_.fill == fill_kind::hole;
      parts last{0};
      for (std::size_t at = 0; at < all.size(); ++at) {
        if (!holes || all[at] != fill_word) {
          last = rule.split(all[at], bits);
        }
        values[at] = last.value;
        if (seconds != nullptr) {
          seconds[at] = last.second;
        }
      }
      plain = std::move(bits);
      if (map_.fill != fill_kind::none) {
        std::ranges::transform(all, fills, [=](std::uint64_t word) { return word == fill_word; });
      }
    });
  });
}

std::int32_t word_splitter::value_of(std::uint64_t word) {
  parts found{0};
  std::uint8_t fill = 0;
  bit_writer unused{map_.most_plain_bits()};
  split({&word, 1}, {&found.value, &fill, nullptr}, unused);
  return found.value;
}

void join_words(const mapping& map, const mapped_field& from, bit_reader& plain,
                std::span<std::uint64_t> words, isa cpu) {
  with_rule(map, nullptr, [&](auto given) {
    run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL {
      // Copies can stay in registers.
      const auto rule = given;
      bit_reader bits = plain;
      const auto [values, fills, seconds] = from;
      const std::uint64_t fill_word = map.fill_word;
      const bool holes = map.fill == fill_kind::hole;
      for (std::size_t at = 0; std::uint64_t & word : words) {
        word = holes && fills[at] != 0
                   ? fill_word
                   : rule.join({values[at], seconds != nullptr ? seconds[at] : 0}, bits);
        ++at;
      }
      plain = bits;
    });
  });
}

void write_mapping(const mapping& map, bytes& out) {
  const bool holes = map.fill == fill_kind::hole;
  out.push_back(static_cast<std::uint8_t>(map.kind) | (holes ? has_holes : 0));
  out.push_back(static_cast<std::uint8_t>(map.shift));
  put_varint(out, map.parameter);
  if (holes) {
    put_varint(out, map.fill_word);
  }
  if (map.kind == mapping_kind::table) {
    put_varint(out, map.table.size());
    for (std::uint64_t last = 0; const std::uint64_t word : map.table) {
      put_varint(out, zigzag(word - std::exchange(last, word)));
    }
  }
}

mapping read_mapping(reader& in, unsigned width) {
  const std::uint8_t first = in.byte();
  mapping map{.kind = static_cast<mapping_kind>(first & ~has_holes), .width = width};
  map.shift = in.byte();
  map.parameter = static_cast<std::uint32_t>(in.varint(UINT32_MAX));
  if ((first & has_holes) != 0) {
    map.fill = fill_kind::hole;
    map.fill_word = in.varint();
  }
  require(map.kind <= mapping_kind::magnitude && map.shift < 8 * width, "unknown mapping");
  if (map.kind == mapping_kind::table) {
    map.table.resize(in.varint(std::min(in.remaining(), mapping::max_table_size)));
    for (std::uint64_t last = 0; std::uint64_t & word : map.table) {
      word = last += unzigzag(in.varint());
    }
  } else if (map.kind != mapping_kind::integer) {
    require(width == 4 || width == 8, "no float has that width");
    const float_format format{width};
    require(map.shift <= format.fraction_bits(), "a shift is out of range");
    require(map.kind == mapping_kind::fraction
                ? map.parameter != 0
                : map.parameter <= 2 * static_cast<unsigned>(format.bias()),
            "a scale is out of range");
  }
  return map;
}

}  // namespace pleat::detail
