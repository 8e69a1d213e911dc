// The top level of the induced sort (induced_sort.hpp), where most of the work is. A row carries
// the byte before its suffix, so whether it induces another row, and where to, is known at once;
// the load from a random place in the text feeds only a store, and nothing waits for it.

#include "text/suffix_sort.hpp"

#include <array>

#include "scratch.hpp"
#include "text/induced_sort.hpp"
#include "text/stretches.hpp"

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
cursors seed(byte_view text, const cursors& starts, std::span<std::uint32_t> rows) {
  const scratch<std::uint32_t> room{text.size() / 2 + 1};
  const std::span<std::uint32_t> valleys = find_valleys(text, room.span());
  cursors firsts{};
  std::copy(starts.begin() + 1, starts.end(), firsts.begin());
  if (valleys.empty()) {
    return firsts;
  }
  const std::span<std::uint32_t> order = rows.first(valleys.size());
  const std::span<std::uint32_t> names = rows.last(valleys.size());
  sort_suffixes(names, name_stretches(text, valleys, names), order);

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

}  // namespace

void sort_byte_suffixes(byte_view text, std::span<std::uint32_t> rows) {
  const cursors starts = bucket_starts(text);
  const cursors valleys = seed(text, starts, rows);
  const auto row_for = [text](std::uint32_t at) { return at << 8 | text[at - (at > 0 ? 1 : 0)]; };

  cursors heads = starts;
  rows[heads[text.back()]++] = row_for(static_cast<std::uint32_t>(text.size() - 1));
  const auto induce_falling = [&](std::uint32_t entry) {
    rows[heads[entry & 0xFF]++] = row_for((entry >> 8) - 1);
  };
  for (unsigned symbol = 0; symbol < symbol_count; ++symbol) {
    for (std::uint32_t row = starts[symbol]; row < heads[symbol]; ++row) {
      if (const std::uint32_t entry = rows[row]; (entry & 0xFF) >= symbol && entry >> 8 != 0) {
        induce_falling(entry);
      }
    }
    for (std::uint32_t row = valleys[symbol]; row < starts[symbol + 1]; ++row) {
      induce_falling(rows[row]);
    }
  }

  cursors tails{};
  std::copy(starts.begin() + 1, starts.end(), tails.begin());
  const auto induce_rising = [&](std::uint32_t begin, std::uint32_t end, unsigned below) {
    for (std::uint32_t row = end; row-- > begin;) {
      if (const std::uint32_t entry = rows[row]; (entry & 0xFF) < below && entry >> 8 != 0) {
        rows[--tails[entry & 0xFF]] = row_for((entry >> 8) - 1);
      }
    }
  };
  for (unsigned symbol = symbol_count; symbol-- > 0;) {
    induce_rising(heads[symbol], starts[symbol + 1], symbol + 1);
    induce_rising(starts[symbol], heads[symbol], symbol);
  }
}

}  // namespace pleat::detail
