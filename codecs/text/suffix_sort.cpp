// The top level of the induced sort (induced_sort.hpp), where most of the work is. A row carries
// the byte before its suffix, so whether it induces another row, and where to, is known at once;
// the load from a random place in the text feeds only a store, and nothing waits for it.

#include "text/suffix_sort.hpp"

#include <array>

#include "scratch.hpp"
#include "text/induced_sort.hpp"
#include "text/stretches.hpp"
#include "text/valleys.hpp"

namespace pleat::detail {
namespace {

constexpr unsigned symbol_count = 256;
using cursors = std::array<std::uint32_t, symbol_count + 1>;

cursors bucket_starts(byte_view text) {
  // Several tables, so that a run of one byte does not queue up behind one counter.
  std::array<cursors, 4> counts{};
  for (std::size_t at = 0; at < text.size(); ++at) {
    ++counts[at % counts.size()][text[at]];
  }
  cursors starts{};
  for (unsigned symbol = 0; symbol < symbol_count; ++symbol) {
    starts[symbol + 1] = starts[symbol];
    for (const cursors& table : counts) {
      starts[symbol + 1] += table[symbol];
    }
  }
  return starts;
}

/// Puts the valleys, in order, at the ends of their buckets. Returns where they start in each.
cursors seed(byte_view text, const cursors& starts, std::span<std::uint32_t> rows, isa cpu) {
  const valley_list found{text, cpu};
  const std::span<std::uint32_t> valleys = found.span();
  cursors firsts{};
  std::copy(starts.begin() + 1, starts.end(), firsts.begin());
  if (valleys.empty()) {
    return firsts;
  }
  const std::span<std::uint32_t> order = rows.first(valleys.size());
  const std::span<std::uint32_t> names = rows.last(valleys.size());
  sort_suffixes(names, name_stretches(text, valleys, names), order, cpu);

  std::array<std::uint32_t, symbol_count> counts{};
  for (std::uint32_t& valley : valleys) {
    ++counts[text[valley]];
    valley = valley << 8 | text[valley - 1];
  }
  // A valley's place is never below its rank, so going down overwrites none that is still to move.
  std::size_t rank = order.size();
  for (unsigned symbol = symbol_count; symbol-- > 0;) {
    std::uint32_t row = firsts[symbol];
    for (firsts[symbol] -= counts[symbol]; row > firsts[symbol];) {
      rows[--row] = valleys[order[--rank]];
    }
  }
  return firsts;
}

/// Whether a row induces another is as good as random, and a wrong guess would throw away the loads
/// under way. So the rows that do are picked out a batch at a time, without a branch.
class inducer {
 public:
  inducer(byte_view text, std::span<std::uint32_t> rows) : text_{text.data()}, rows_{rows.data()} {}

  /// Induces from the rows between `row` and `end` whose byte is from `least` to `most`, going in
  /// the direction of `step`. `end` may move away meanwhile.
  template <int step>
  PLEAT_INLINE void sweep(std::uint32_t row, const std::uint32_t& end, unsigned least,
                          unsigned span, cursors& next) {
    const std::uint8_t* const text = text_;
    std::uint32_t* const rows = rows_;
    while (row != end) {
      const std::uint32_t size = std::min(batch_size, step > 0 ? end - row : row - end);
      const std::uint32_t* from = rows + row;
      std::size_t count = 0;
#pragma GCC unroll 4
      for (std::uint32_t left = size; left > 0; --left) {
        const std::uint32_t entry = step > 0 ? *from++ : *--from;
        batch_[count] = entry;
        count += (entry & 0xFF) - least < span ? 1 : 0;
      }
      row += step * size;
      for (std::size_t index = 0; index < count; ++index) {
        __builtin_prefetch(text + (batch_[index] >> 8) - 2);
      }
      for (std::size_t index = 0; index < count; ++index) {
        const std::uint32_t entry = batch_[index];
        std::uint32_t& cursor = next[entry & 0xFF];
        if (const std::uint32_t at = (entry >> 8) - 1; static_cast<std::int32_t>(at) > 0)
            [[likely]] {
          rows[step > 0 ? cursor++ : --cursor] = at << 8 | text[at - 1];
        } else if (at == 0) {
          rows[step > 0 ? cursor++ : --cursor] = 0;
        }
      }
    }
  }

 private:
  static constexpr std::uint32_t batch_size = 256;

  const std::uint8_t* text_;
  std::uint32_t* rows_;
  std::array<std::uint32_t, batch_size> batch_{};
};

}  // namespace

void sort_byte_suffixes(byte_view text, std::span<std::uint32_t> rows, isa cpu) {
  const cursors starts = bucket_starts(text);
  const cursors valleys = seed(text, starts, rows, cpu);
  inducer induce{text, rows};

  cursors heads = starts;
  const auto last = static_cast<std::uint32_t>(text.size() - 1);
  rows[heads[text[last]]++] = last << 8 | text[last - (last > 0 ? 1 : 0)];
  for (unsigned symbol = 0; symbol < symbol_count; ++symbol) {
    induce.sweep<1>(starts[symbol], heads[symbol], symbol, symbol_count, heads);
    induce.sweep<1>(valleys[symbol], starts[symbol + 1], 0, symbol_count, heads);
  }

  cursors tails{};
  std::copy(starts.begin() + 1, starts.end(), tails.begin());
  for (unsigned symbol = symbol_count; symbol-- > 0;) {
    induce.sweep<-1>(starts[symbol + 1], tails[symbol], 0, symbol + 1, tails);
    induce.sweep<-1>(heads[symbol], starts[symbol], 0, symbol, tails);
  }
}

}  // namespace pleat::detail
