#pragma once

/// The first step of an induced sort, whose terms induced_sort.hpp defines.

#include <algorithm>
#include <span>

#include "scratch.hpp"
#include "text/comparisons.hpp"

namespace pleat::detail {

/// The positions of the valleys of a text, in order.
class valley_list {
 public:
  /// `text` is not empty.
  template <class Symbol>
  valley_list(std::span<const Symbol> text, isa cpu) : room_{text.size() / 2 + list_slack} {
    const std::size_t whole = (text.size() - 1) / mask_width;
    const scratch<std::uint64_t> rising{whole + 1};
    count_ = run_on(cpu, [&](auto tag) PLEAT_KERNEL {
      const std::size_t left = (text.size() - 1) % mask_width;
      rising[whole] = settle(compare_some(&text[whole * mask_width], left), 0);
      for (std::size_t index = whole; index-- > 0;) {
        rising[index] = settle(compare(tag, &text[index * mask_width]), rising[index + 1] & 1);
      }
      std::uint32_t* end = room_.data();
      std::uint64_t before = 1;
      for (std::size_t index = 0; index <= whole; ++index) {
        end = list_bits(rising[index] & ~(rising[index] << 1 | before), index * mask_width, end);
        before = rising[index] >> (mask_width - 1);
      }
      return static_cast<std::size_t>(end - room_.data());
    });
  }

  [[nodiscard]] std::span<std::uint32_t> span() const { return {room_.data(), count_}; }

 private:
  /// Which suffixes rise. One that starts with two equal symbols does as the next does, so the
  /// answers spread down through the ties, twice as far at each step.
  PLEAT_INLINE static std::uint64_t settle(comparisons found, std::uint64_t next_rises) {
    const int last_ties = std::countl_one(found.equal);
    const std::uint64_t tied = last_ties == 0 ? 0 : UINT64_MAX << (mask_width - last_ties);
    for (unsigned reach = 1; reach < mask_width; reach *= 2) {
      found.less |= found.equal & found.less >> reach;
      found.equal &= found.equal >> reach;
    }
    return found.less | (tied & (0 - next_rises));
  }

  scratch<std::uint32_t> room_;
  std::size_t count_;
};

}  // namespace pleat::detail
