#include "numeric/format/stripes.hpp"

#include "numeric/format/lanes.hpp"

namespace pleat::detail {
namespace {

/// Turns over a square of a vector's size, whose rows lie so many items apart.
PLEAT_INLINE void transpose_square(const std::int32_t* from, std::size_t from_pitch,
                                   std::int32_t* to, std::size_t to_pitch) {
  static_assert(stripe_count == 8);
  word_lanes rows[stripe_count];
  word_lanes pairs[stripe_count];
  for (std::size_t row = 0; row < stripe_count; row += 2) {
    const word_lanes a = load_lanes(from + row * from_pitch);
    const word_lanes b = load_lanes(from + (row + 1) * from_pitch);
    pairs[row] = __builtin_shufflevector(a, b, 0, 8, 1, 9, 4, 12, 5, 13);
    pairs[row + 1] = __builtin_shufflevector(a, b, 2, 10, 3, 11, 6, 14, 7, 15);
  }
  for (std::size_t row = 0; row < stripe_count; row += 2) {
    const word_lanes a = pairs[row / 4 * 4 + row / 2 % 2];
    const word_lanes b = pairs[row / 4 * 4 + row / 2 % 2 + 2];
    rows[row] = __builtin_shufflevector(a, b, 0, 1, 8, 9, 4, 5, 12, 13);
    rows[row + 1] = __builtin_shufflevector(a, b, 2, 3, 10, 11, 6, 7, 14, 15);
  }
  for (std::size_t row = 0; row < stripe_count / 2; ++row) {
    const word_lanes a = rows[row];
    const word_lanes b = rows[row + 4];
    store_lanes(to + row * to_pitch, __builtin_shufflevector(a, b, 0, 1, 2, 3, 8, 9, 10, 11));
    store_lanes(to + (row + 4) * to_pitch,
                __builtin_shufflevector(a, b, 4, 5, 6, 7, 12, 13, 14, 15));
  }
}

PLEAT_INLINE void transpose_square(const std::uint8_t* from, std::size_t from_pitch,
                                   std::uint8_t* to, std::size_t to_pitch) {
  // These are flags, so the rows fit side by side in the bits of one.
  constexpr std::uint64_t low_bit_of_each = 0x0101010101010101;
  std::uint64_t bits = 0;
  for (std::size_t row = 0; row < stripe_count; ++row) {
    bits |= (load_le<std::uint64_t>(from + row * from_pitch) & low_bit_of_each) << row;
  }
  for (std::size_t row = 0; row < stripe_count; ++row) {
    const std::uint64_t spread = (bits >> 8 * row & 0xFF) * low_bit_of_each & 0x8040201008040201;
    store_le(to + row * to_pitch, (spread + 0x7F * low_bit_of_each) >> 7 & low_bit_of_each);
  }
}

/// Some steps of a plane, with the samples of each stripe together.
template <class T>
class stripe_tile {
 public:
  [[nodiscard]] T* at(std::size_t stripe, std::size_t step) {
    return &items_[stripe * pitch + step];
  }

  void take(const T* from, std::size_t steps, isa cpu) {
    run_on(cpu, [this, from, steps](auto /*tag*/) PLEAT_KERNEL {
      std::size_t step = 0;
      for (; step + stripe_count <= steps; step += stripe_count) {
        transpose_square(from + step * stripe_count, stripe_count, at(0, step), pitch);
      }
      for (std::size_t item = step * stripe_count; item < steps * stripe_count; ++item) {
        *at(item % stripe_count, item / stripe_count) = from[item];
      }
    });
  }

  void give(T* to, std::size_t steps, isa cpu) {
    run_on(cpu, [this, to, steps](auto /*tag*/) PLEAT_KERNEL {
      std::size_t step = 0;
      for (; step + stripe_count <= steps; step += stripe_count) {
        transpose_square(at(0, step), pitch, to + step * stripe_count, stripe_count);
      }
      for (std::size_t item = step * stripe_count; item < steps * stripe_count; ++item) {
        to[item] = *at(item % stripe_count, item / stripe_count);
      }
    });
  }

 private:
  /// Not a power of two, at which the stripes would fight over the same lines of the cache.
  static constexpr std::size_t pitch = tile_steps + 2 * stripe_count;

  alignas(sizeof(word_lanes)) std::array<T, stripe_count * pitch> items_;
};

struct field_tile {
  stripe_tile<std::int32_t> values;
  stripe_tile<std::int32_t> seconds;
  stripe_tile<std::uint8_t> fills;

  [[nodiscard]] mapped_field stripe(std::size_t index, bool has_seconds, std::size_t step = 0) {
    return {values.at(index, step), fills.at(index, step),
            has_seconds ? seconds.at(index, step) : nullptr};
  }
};

/// The records that a stripe has in the tile at `top`: the first, and how many.
std::pair<std::size_t, std::size_t> records_in(const plane& samples, std::size_t top,
                                               std::size_t stripe) {
  const std::size_t first = std::min(stripe * samples.steps() + top, samples.count());
  return {first, std::min({tile_steps, samples.steps() - top, samples.count() - first})};
}

}  // namespace

void split_field(const mapping& map, const column& words, plane& samples, plane* second,
                 bit_writer& plain, isa cpu) {
  word_splitter splitter{map, cpu};
  samples.fill = map.fill;
  if (map.fill == fill_kind::background) {
    samples.background = splitter.value_of(map.fill_word);
  }
  field_tile tile;
  std::array<std::uint64_t, tile_steps> batch;
  for (std::size_t top = 0; top < samples.steps(); top += tile_steps) {
    const std::size_t steps = std::min(tile_steps, samples.steps() - top);
    for (std::size_t stripe = 0; stripe < stripe_count; ++stripe) {
      const auto [first, count] = records_in(samples, top, stripe);
      words.load(first, std::span{batch}.first(count));
      splitter.split(std::span{batch}.first(count), tile.stripe(stripe, second != nullptr), plain);
      // The last word pads the stripes to one length.
      for (std::size_t step = count; step < steps; ++step) {
        bit_writer unused{map.most_plain_bits()};
        words.load(words.size - 1, std::span{batch}.first(1));
        splitter.split(std::span{batch}.first(1), tile.stripe(stripe, second != nullptr, step),
                       unused);
      }
    }
    const std::size_t at = top * stripe_count;
    tile.values.give(samples.values() + at, steps, cpu);
    if (second != nullptr) {
      tile.seconds.give(second->values() + at, steps, cpu);
    }
    if (map.fill != fill_kind::none) {
      tile.fills.give(samples.fills() + at, steps, cpu);
    }
  }
  samples.choose_starts();
  if (second != nullptr) {
    second->choose_starts();
  }
}

void join_field(const mapping& map, const plane& samples, const plane* second, bit_reader& plain,
                field type, std::size_t stride, std::uint8_t* to, isa cpu) {
  require((map.fill == fill_kind::hole) == (samples.fill == fill_kind::hole),
          "a mapping and its plane disagree on holes");
  field_tile tile;
  std::array<std::uint64_t, tile_steps> batch;
  for (std::size_t top = 0; top < samples.steps(); top += tile_steps) {
    const std::size_t steps = std::min(tile_steps, samples.steps() - top);
    const std::size_t at = top * stripe_count;
    tile.values.take(samples.values() + at, steps, cpu);
    if (second != nullptr) {
      tile.seconds.take(second->values() + at, steps, cpu);
    }
    if (map.fill == fill_kind::hole) {
      tile.fills.take(samples.fills() + at, steps, cpu);
    }
    for (std::size_t stripe = 0; stripe < stripe_count; ++stripe) {
      if (const auto [first, count] = records_in(samples, top, stripe); count > 0) {
        const auto words = std::span{batch}.first(count);
        join_words(map, tile.stripe(stripe, second != nullptr), plain, words, cpu);
        store_words(words, type, stride, to + first * stride);
      }
    }
  }
}

}  // namespace pleat::detail
