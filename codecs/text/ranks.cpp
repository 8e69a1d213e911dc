// The column is cut into runs of one symbol. Each run is a length and a rank: how many other
// symbols turn up before this one does again. That is move-to-front run backwards, and its merit
// is that the decoder knows a run's symbol before its rank and length, so the symbol can be their
// context.
//
//   section  the symbols, in order of first appearance
//   section  rANS: for each run, a token for the rank and a token for the length
//   section  bits: for each run, the offsets of the two within their buckets

#include "text/ranks.hpp"

#include <memory>
#include <numeric>
#include <utility>

#include "entropy/bits.hpp"
#include "entropy/buckets.hpp"
#include "entropy/rans.hpp"
#include "text/comparisons.hpp"
#include "text/recency.hpp"
#include "text/run_model.hpp"

namespace pleat::detail {
namespace {

/// The token of each number, up to the first of the last bucket.
template <const buckets& kind>
constexpr auto token_table = [] {
  std::array<std::uint8_t, kind.first.back() + 1> tokens{};
  for (std::uint32_t number = kind.first[0]; number < tokens.size(); ++number) {
    tokens[number] = static_cast<std::uint8_t>(kind.token_of(number));
  }
  return tokens;
}();

template <const buckets& kind>
PLEAT_INLINE unsigned look_up_token(std::uint32_t number) {
  return token_table<kind>[std::min(number, kind.first.back())];
}

/// Lists where each run starts, and where one more would. Returns the number of runs.
PLEAT_INLINE std::size_t find_runs(auto cpu, byte_view column, std::uint32_t* starts) {
  std::uint32_t* end = starts;
  *end++ = 0;
  std::size_t at = 0;
  for (; at + mask_width < column.size(); at += mask_width) {
    end = list_bits(~compare(cpu, &column[at]).equal, at + 1, end);
  }
  const auto left = static_cast<unsigned>(column.size() - 1 - at);
  end = list_bits(low_bits(~compare_some(&column[at], left).equal, left), at + 1, end);
  *end = static_cast<std::uint32_t>(column.size());
  return static_cast<std::size_t>(end - starts);
}

/// The symbols in the order in which they first turn up in `runs`, then the others as in `after`.
symbol_list list_before(byte_view runs, const symbol_list& after) {
  symbol_list list{};
  std::array<bool, 256> is_listed{};
  std::size_t size = 0;
  const auto add = [&](byte_view symbols) {
#pragma GCC unroll 4
    for (const std::uint8_t symbol : symbols) {
      if (!is_listed[symbol]) [[unlikely]] {
        is_listed[symbol] = true;
        list.symbols[size++] = symbol;
      }
    }
  };
  add(runs);
  add(after.symbols);
  return list;
}

/// Ranks each run, and returns the symbols in order of first appearance. Each step of a list waits
/// for the one before, so several stretches of the runs are ranked side by side.
PLEAT_INLINE symbol_list rank_runs(auto cpu, byte_view symbols, std::uint8_t* ranks) {
  constexpr std::size_t lanes = 4;
  const std::size_t share = symbols.size() / lanes;
  std::array<symbol_list, lanes> lists{};
  std::iota(lists.back().symbols.begin(), lists.back().symbols.end(), 0);
  for (std::size_t run = symbols.size(); run-- > lanes * share;) {
    ranks[run] = static_cast<std::uint8_t>(promote(cpu, lists.back(), symbols[run]));
  }
  for (std::size_t lane = lanes - 1; lane > 0; --lane) {
    lists[lane - 1] = list_before(symbols.subspan(lane * share, share), lists[lane]);
  }
  for (std::size_t step = share; step-- > 0;) {
#pragma GCC unroll 4
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const std::size_t run = lane * share + step;
      ranks[run] = static_cast<std::uint8_t>(promote(cpu, lists[lane], symbols[run]));
    }
  }
  ranks[symbols.size() - 1] = 1;  // Nothing follows the last run, so its rank is of no consequence.
  return lists[0];
}

PLEAT_INLINE void encode_runs(auto cpu, byte_view column, const alphabet& order, bytes& out) {
  const scratch<std::uint32_t> starts{column.size() + 1 + list_slack};
  const std::size_t run_count = find_runs(cpu, column, starts.data());
  const scratch<std::uint8_t> symbols{run_count};
  std::array<bool, 256> is_used{};
  for (std::size_t run = 0; run < run_count; ++run) {
    const std::uint8_t symbol = order.byte_at[column[starts[run]]];
    symbols[run] = symbol;
    is_used[symbol] = true;
  }
  const scratch<std::uint8_t> ranks{run_count};
  const symbol_list list = rank_runs(cpu, symbols.span(), ranks.data());
  put_section(out, byte_view{list.symbols}.first(std::ranges::count(is_used, true)));

  rans_encoder tokens{2 * run_count};
  bit_writer offsets{run_count * (rank_buckets.bits.back() + length_buckets.bits.back())};
  const auto model = std::make_unique<run_model>();
  std::size_t last_rank = 0;
  for (std::size_t run = 0; run < run_count; ++run) {
    const std::uint32_t rank = ranks[run];
    const std::uint32_t length = starts[run + 1] - starts[run];
    const run_tokens known{look_up_token<rank_buckets>(rank),
                           look_up_token<length_buckets>(length)};
    model->code(cpu, symbols[run], std::exchange(last_rank, known.rank),
                [&](const closed_distribution& odds, std::size_t run_tokens::*which) PLEAT_KERNEL {
                  tokens.put(odds.interval_of(known.*which));
                  return known.*which;
                });
    const unsigned rank_bits = rank_buckets.bits[known.rank];
    const std::uint64_t length_offset = length - length_buckets.first[known.length];
    offsets.put((rank - rank_buckets.first[known.rank]) | length_offset << rank_bits,
                rank_bits + length_buckets.bits[known.length]);
  }
  tokens.finish(out);
  put_section(out, offsets.written());
}

PLEAT_INLINE void decode_runs(auto cpu, reader& in, linked_column& column) {
  symbol_list list{};
  const byte_view symbols = in.section();
  require(symbols.size() <= list.symbols.size(), "too many symbols");
  std::ranges::copy(symbols, list.symbols.begin());

  rans_decoder tokens{in.section()};
  bit_reader offsets{in.section()};
  const auto model = std::make_unique<run_model>();
  std::size_t last_rank = 0;
  std::size_t following = list.symbols[0];
  linked_column::filler filler{column};
  while (filler.has_room()) {
    // No rank is zero, so the next symbol is known, and its odds can be fetched, a run ahead.
    const std::size_t symbol = std::exchange(following, list.symbols[1]);
    const run_tokens found = model->code(cpu, symbol, last_rank,
                                         [&](const closed_distribution& odds, auto /*which*/)
                                             PLEAT_KERNEL { return tokens.get(cpu, odds); });
    last_rank = found.rank;
    const unsigned rank_bits = rank_buckets.bits[found.rank];
    const std::uint64_t both = offsets.get(rank_bits + length_buckets.bits[found.length]);
    const std::uint64_t rank = rank_buckets.first[found.rank] + low_bits(both, rank_bits);
    demote(cpu, list, static_cast<std::uint8_t>(rank));
    filler.append(symbol, length_buckets.first[found.length] + (both >> rank_bits));
  }
  filler.expect_end();
  tokens.expect_end();
  offsets.expect_end();
}

}  // namespace

void encode_column(byte_view column, isa cpu, bytes& out, const alphabet& order) {
  run_on(cpu, [&](auto tag) PLEAT_KERNEL { encode_runs(tag, column, order, out); });
}

void decode_column(reader& in, isa cpu, linked_column& column) {
  run_on(cpu, [&](auto tag) PLEAT_KERNEL { decode_runs(tag, in, column); });
}

}  // namespace pleat::detail
