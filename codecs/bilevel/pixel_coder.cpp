// Most of a page is blank, so pixels are the last resort. A row that repeats the one above is one
// decision. Under a flat stretch of the row above, so is the whole stretch, or else it is the place
// where that breaks. Only the bytes near ink are coded a pixel at a time.

#include "bilevel/pixel_coder.hpp"

#include "bilevel/pixel_model.hpp"

namespace pleat::detail::bilevel {
namespace {

/// `Byte` is const for an encoder. A decoder fills the bytes in.
template <class Coder, class Byte>
class row_coder {
 public:
  explicit row_coder(std::span<Byte> data) : data_{data.data()}, pixels_{data.size()} {}

  PLEAT_INLINE void code(Coder coder, std::span<const image> images) {
    std::size_t at = 0;
    for (const image& next : images) {
      for (const std::size_t end = at + next.size; at < end;) {
        const std::size_t size = std::min(next.stride, end - at);
        if (at < next.stride || !code_repeat(coder, at, size, next.stride)) {
          code_row(coder, at, at + size, next.stride);
        }
        at += size;
      }
    }
    coder.finish();
  }

 private:
  static constexpr unsigned lengths = bit_length(max_stride) + 1;
  static constexpr std::uint32_t even_odds = 1U << (odds_bits - 1);
  /// A byte is under a flat stretch if these are of one colour: the two pixels to its left, and
  /// the ten above it and its corners.
  static constexpr neighbourhood calm_shape = 0x1FF8'0003;
  /// Of the byte after the stretch, the pixels that are in that shape.
  static constexpr unsigned calm_reach = 0xFF & ~(0xFF >> (4 - std::countr_zero(calm_shape >> 16)));

  PLEAT_INLINE bool code_repeat(Coder& coder, std::size_t at, std::size_t size,
                                std::size_t stride) {
    Byte* const row = data_ + at;
    const bool under_blank = run_length(row - stride, size, *(row - stride)) == size;
    const bool repeats = repeats_[under_blank][last_repeats_ % 4].code(
        coder, !Coder::decodes && std::memcmp(row, row - stride, size) == 0);
    last_repeats_ = 2 * last_repeats_ + (repeats ? 1 : 0);
    if constexpr (Coder::decodes) {
      if (repeats) {
        std::memcpy(row, row - stride, size);
      }
    }
    return repeats;
  }

  PLEAT_INLINE void code_row(Coder& coder, std::size_t at, std::size_t end, std::size_t stride) {
    while (at < end) {
      neighbourhood around = look_around(data_, at, stride);
      const neighbourhood calm = around & calm_shape;
      if ((calm == 0 || calm == calm_shape) && at >= stride) {
        const std::uint8_t fill = calm == 0 ? 0 : UINT8_MAX;
        const std::uint8_t* const above = data_ + at - stride;
        std::size_t size = run_length(above, end - at, fill);
        size -= size < end - at && ((above[size] ^ fill) & calm_reach) != 0 ? 1 : 0;
        const std::size_t flat = code_stretch(coder, at, size, fill);
        at += flat;
        if (flat == size) {
          continue;
        }
        around = look_around(data_, at, stride);
      }
      const std::uint8_t byte = pixels_.code(coder, around, Coder::decodes ? 0 : data_[at]);
      if constexpr (Coder::decodes) {
        data_[at] = byte;
      }
      ++at;
    }
  }

  /// Codes how many of the `size` bytes from `at` are `fill`, before the first that is not.
  PLEAT_INLINE std::size_t code_stretch(Coder& coder, std::size_t at, std::size_t size,
                                        std::uint8_t fill) {
    std::size_t flat = Coder::decodes ? 0 : run_length(data_ + at, size, fill);
    const unsigned most_bits = bit_length(size);
    const bool breaks = breaks_[last_breaks_ % 8][most_bits].code(coder, flat < size);
    last_breaks_ = 2 * last_breaks_ + (breaks ? 1 : 0);
    if (breaks) {
      // Elias's gamma code of one more than the count, with a learned length.
      unsigned bits = 1;
      while (bits < most_bits && longer_[most_bits][bits].code(coder, (flat + 1) >> bits != 0)) {
        ++bits;
      }
      std::size_t found = 1;
      while (--bits > 0) {
        const bool can_be_one = (2 * found + 1) << (bits - 1) <= size;
        const bool bit = ((flat + 1) >> (bits - 1) & 1) != 0;
        found = 2 * found + (can_be_one && coder.code(bit, even_odds) != 0 ? 1 : 0);
      }
      flat = found - 1;
    } else {
      flat = size;
    }
    if constexpr (Coder::decodes) {
      std::memset(data_ + at, fill, flat);
    }
    return flat;
  }

  Byte* data_;
  pixel_model pixels_;
  std::array<std::array<estimate, 4>, 2> repeats_{};
  std::array<std::array<estimate, lengths>, 8> breaks_{};
  std::array<std::array<estimate, lengths>, lengths> longer_{};
  unsigned last_repeats_ = 0;
  unsigned last_breaks_ = 0;
};

}  // namespace

void encode_pixels(byte_view data, std::span<const image> images, isa cpu, bytes& out) {
  std::vector<std::uint32_t> words;
  run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL {
    row_coder<bit_encoder, const std::uint8_t>{data}.code(bit_encoder{words}, images);
  });
  for (const std::uint32_t word : words) {
    put_fixed(out, word);
  }
}

void decode_pixels(byte_view message, std::span<const image> images, isa cpu, byte_span data) {
  bytes padded{message.begin(), message.end()};
  put_fixed(padded, std::uint32_t{0});
  reader words{padded};
  run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL {
    row_coder<bit_decoder, std::uint8_t>{data}.code(bit_decoder{words}, images);
  });
}

}  // namespace pleat::detail::bilevel
