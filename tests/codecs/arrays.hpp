#pragma once

/// Arrays of numbers in many layouts, for the tests of `delta` and as input to every codec.

#include <bit>
#include <cmath>
#include <functional>
#include <vector>

#include <pleat/codecs.hpp>

#include "numeric/format/layout.hpp"

namespace pleat::arrays {

using detail::field;

/// A field, and the word that it holds in each record.
struct series {
  field type;
  std::function<std::uint64_t(std::size_t)> word;
};

inline bytes records(std::size_t count, const std::vector<series>& fields) {
  bytes out;
  for (std::size_t index = 0; index < count; ++index) {
    for (const auto& [type, word] : fields) {
      const std::uint64_t value = word(index);
      for (unsigned byte = 0; byte < type.width; ++byte) {
        const unsigned place = type.big_endian ? type.width - 1 - byte : byte;
        out.push_back(static_cast<std::uint8_t>(value >> 8 * place));
      }
    }
  }
  return out;
}

/// A number below `range` that depends on `index` and on nothing else.
inline std::int64_t noise(std::size_t index, std::uint64_t range) {
  std::uint64_t mixed = (index + 1) * 0x9E3779B97F4A7C15;
  mixed = (mixed ^ mixed >> 31) * 0xBF58476D1CE4E5B9;
  return static_cast<std::int64_t>((mixed ^ mixed >> 29) % range);
}

/// A curve through zero that never quite repeats, plus four bits of noise.
inline std::int64_t wave(std::size_t index, double height) {
  const auto time = static_cast<double>(index);
  return std::llround(height * (std::sin(time / 61) + std::sin(time / 97.3)) / 2) +
         noise(index, 16);
}

/// Rows that are rough along their length, each much like the one above, plus a bit of noise.
inline std::int64_t terrain(std::size_t index, std::size_t row) {
  const std::size_t down = index / row;
  return noise(index % row, 100) + static_cast<std::int64_t>(down % 64) + noise(index + row, 2);
}

inline std::uint64_t word_of(float value) {
  return std::bit_cast<std::uint32_t>(value);
}
inline std::uint64_t word_of(double value) {
  return std::bit_cast<std::uint64_t>(value);
}

/// Rows of records: a decimal with holes, a float and an integer.
inline bytes mixed(std::size_t size) {
  constexpr std::size_t row = 12;
  const auto hundredths = [](std::size_t i) {
    return word_of(i % row < 3 ? -1e30F : static_cast<float>(terrain(i, row) + 500) / 100);
  };
  const auto measured = [](std::size_t i) {
    return word_of(std::sqrt(static_cast<float>(terrain(i, row) * 1000 + noise(i, 999) + 1)));
  };
  bytes out = records(
      size / 12 + 1,
      {{{4}, hundredths}, {{4}, measured}, {{4}, [](std::size_t i) { return wave(i, 1e6); }}});
  out.resize(size);
  return out;
}

}  // namespace pleat::arrays
