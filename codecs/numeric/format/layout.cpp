#include "numeric/format/layout.hpp"

#include <array>
#include <type_traits>

namespace pleat::detail {
namespace {

template <unsigned width>
using word_of_width = std::conditional_t<
    width == 1, std::uint8_t,
    std::conditional_t<width == 2, std::uint16_t,
                       std::conditional_t<width == 4, std::uint32_t, std::uint64_t>>>;

/// Unlike `swap_bytes`, this works at the word's own width, where it can be vectorised.
template <bool big_endian, class Word>
PLEAT_INLINE Word in_order(Word word) {
  if constexpr (!big_endian || sizeof word == 1) {
    return word;
  } else if constexpr (sizeof word == 2) {
    return __builtin_bswap16(word);
  } else if constexpr (sizeof word == 4) {
    return __builtin_bswap32(word);
  } else {
    return __builtin_bswap64(word);
  }
}

template <unsigned width, bool big_endian>
PLEAT_INLINE std::uint64_t load_word(const std::uint8_t* from) {
  if constexpr (width == 3) {
    return load_word<2, big_endian>(from + (big_endian ? 0 : 1)) << 8 | from[big_endian ? 2 : 0];
  } else {
    return in_order<big_endian>(load_le<word_of_width<width>>(from));
  }
}

template <unsigned width, bool big_endian>
PLEAT_INLINE void store_word(std::uint8_t* to, std::uint64_t word) {
  if constexpr (width == 3) {
    store_word<2, big_endian>(to + (big_endian ? 0 : 1), word >> 8);
    to[big_endian ? 2 : 0] = static_cast<std::uint8_t>(word);
  } else {
    store_le(to, in_order<big_endian>(static_cast<word_of_width<width>>(word)));
  }
}

/// Calls `work` with the field's width and byte order as constants, and with the stride, which is
/// a constant too if the field fills its record. Those loops are then vectorised.
void with_constants(field type, std::size_t stride, const auto& work) {
  const auto with_order = [&](auto width, auto big_endian) {
    run_on(best_isa(), [&](auto /*tag*/) PLEAT_KERNEL {
      if (stride == width) {
        work(width, big_endian, width);
      } else {
        work(width, big_endian, stride);
      }
    });
  };
  const auto with_width = [&](auto width) {
    if (type.big_endian && width > 1) {
      with_order(width, std::true_type{});
    } else {
      with_order(width, std::false_type{});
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
  with_constants(type, stride, [&](auto width, auto big_endian, auto step) PLEAT_KERNEL {
    const std::uint8_t* const __restrict start = first + from * stride;
    std::uint64_t* const __restrict to = words.data();
#pragma GCC unroll 4
    for (std::size_t at = 0, count = words.size(); at < count; ++at) {
      to[at] = load_word<width, big_endian>(start + at * step);
    }
  });
}

std::vector<column> columns_of(byte_view data, const layout& form) {
  std::vector<column> columns;
  const std::uint8_t* first = data.data() + form.lead;
  for (const field& type : form.fields) {
    columns.push_back({first, form.record_size(), type, form.record_count(data.size())});
    first += type.width;
  }
  return columns;
}

void store_words(std::span<const std::uint64_t> words, field type, std::size_t stride,
                 std::uint8_t* to) {
  with_constants(type, stride, [&](auto width, auto big_endian, auto step) PLEAT_KERNEL {
    const std::uint64_t* const __restrict from = words.data();
    std::uint8_t* const __restrict start = to;
#pragma GCC unroll 4
    for (std::size_t at = 0, count = words.size(); at < count; ++at) {
      store_word<width, big_endian>(start + at * step, from[at]);
    }
  });
}

}  // namespace pleat::detail
