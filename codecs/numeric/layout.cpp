#include "numeric/layout.hpp"

#include <array>
#include <type_traits>

namespace pleat::detail {
namespace {

/// Calls `work` with the field's width and byte order as constants.
void with_constants(field type, const auto& work) {
  const auto with_width = [&]<unsigned width>(std::integral_constant<unsigned, width> constant) {
    if (type.big_endian) {
      work(constant, std::true_type{});
    } else {
      work(constant, std::false_type{});
    }
  };
  switch (type.width) {
    case 1:
      return with_width(std::integral_constant<unsigned, 1>{});
    case 2:
      return with_width(std::integral_constant<unsigned, 2>{});
    case 3:
      return with_width(std::integral_constant<unsigned, 3>{});
    case 4:
      return with_width(std::integral_constant<unsigned, 4>{});
    default:
      return with_width(std::integral_constant<unsigned, 8>{});
  }
}

}  // namespace

std::size_t layout::record_size() const {
  std::size_t size = 0;
  for (const field& type : fields) {
    size += type.width;
  }
  return size;
}

layout layout::moved(std::ptrdiff_t distance) const {
  const auto size = static_cast<std::ptrdiff_t>(record_size());
  // NOLINTNEXTLINE(clang-analyzer-core.DivideZero): a layout has at least one field.
  const std::ptrdiff_t start = (static_cast<std::ptrdiff_t>(lead) - distance) % size;
  return {static_cast<std::size_t>(start < 0 ? start + size : start), fields};
}

void column::load(std::size_t from, std::span<std::uint64_t> words) const {
  with_constants(
      type, [words, start = first + from * stride, step = stride](auto width, auto big_endian) {
        for (std::size_t at = 0; at < words.size(); ++at) {
          const std::uint8_t* const stored = start + at * step;
          std::uint64_t word = stored[0];
          if constexpr (width == 2) {
            word = load_le<std::uint16_t>(stored);
          } else if constexpr (width == 3) {
            word |= std::uint64_t{load_le<std::uint16_t>(stored + 1)} << 8;
          } else if constexpr (width == 4) {
            word = load_le<std::uint32_t>(stored);
          } else if constexpr (width == 8) {
            word = load_le<std::uint64_t>(stored);
          }
          words[at] = big_endian ? swap_bytes(word) >> (64 - 8 * width) : word;
        }
      });
}

void store_words(std::span<const std::uint64_t> words, field type, std::size_t stride,
                 std::uint8_t* to) {
  with_constants(type, [=](auto width, auto big_endian) {
    for (std::size_t at = 0; at < words.size(); ++at) {
      const std::uint64_t word = big_endian ? swap_bytes(words[at]) >> (64 - 8 * width) : words[at];
      std::array<std::uint8_t, sizeof word> stored;
      store_le(stored.data(), word);
      std::memcpy(to + at * stride, stored.data(), width);
    }
  });
}

}  // namespace pleat::detail
