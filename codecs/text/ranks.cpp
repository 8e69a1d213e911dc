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
#include "text/recency.hpp"
#include "text/run_model.hpp"

namespace pleat::detail {
namespace {

/// Fills in where each run starts, and where one more would. Returns the number of runs.
PLEAT_INLINE std::size_t find_runs(byte_view column, std::uint32_t* starts) {
  std::size_t count = 1;
  starts[0] = 0;
  for (std::uint32_t at = 1; at < column.size(); ++at) {
    starts[count] = at;
    count += column[at] != column[at - 1] ? 1 : 0;
  }
  starts[count] = static_cast<std::uint32_t>(column.size());
  return count;
}

PLEAT_INLINE void encode_runs(auto cpu, byte_view column, bytes& out) {
  const scratch<std::uint32_t> starts{column.size() + 1};
  const std::size_t run_count = find_runs(column, starts.data());

  const scratch<std::uint8_t> ranks{run_count};
  symbol_list list{};
  std::iota(list.symbols.begin(), list.symbols.end(), 0);
  std::array<bool, 256> used{};
  for (std::size_t run = run_count; run-- > 0;) {
    const std::uint8_t symbol = column[starts[run]];
    used[symbol] = true;
    ranks[run] = static_cast<std::uint8_t>(promote(cpu, list, symbol));
  }
  ranks[run_count - 1] = 1;  // Nothing follows the last run, so its rank is of no consequence.
  put_section(out, byte_view{list.symbols}.first(std::ranges::count(used, true)));

  rans_encoder tokens{2 * run_count};
  bit_writer offsets{run_count * (rank_buckets.bits.back() + length_buckets.bits.back())};
  const auto model = std::make_unique<run_model>();
  unsigned last_rank = 0;
  for (std::size_t run = 0; run < run_count; ++run) {
    const std::uint32_t rank = ranks[run];
    const std::uint32_t length = starts[run + 1] - starts[run];
    const run_tokens known{rank_buckets.token_of(rank), length_buckets.token_of(length)};
    model->code(cpu, column[starts[run]], std::exchange(last_rank, known.rank),
                [&](const distribution& odds, unsigned run_tokens::*which) PLEAT_KERNEL {
                  tokens.put(odds, known.*which);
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
  unsigned last_rank = 0;
  std::uint8_t following = list.symbols[0];
  for (linked_column::filler filler{column}; filler.room() > 0;) {
    // No rank is zero, so the next symbol is known, and its odds can be fetched, a run ahead.
    const std::uint8_t symbol = std::exchange(following, list.symbols[1]);
    const run_tokens found = model->code(cpu, symbol, last_rank,
                                         [&](const distribution& odds, auto /*which*/)
                                             PLEAT_KERNEL { return tokens.get(cpu, odds); });
    last_rank = found.rank;
    const unsigned rank_bits = rank_buckets.bits[found.rank];
    const std::uint64_t both = offsets.get(rank_bits + length_buckets.bits[found.length]);
    const std::uint64_t rank = rank_buckets.first[found.rank] + low_bits(both, rank_bits);
    const std::size_t length = length_buckets.first[found.length] + (both >> rank_bits);
    require(length <= filler.room(), "a run passes the end");
    demote(cpu, list, static_cast<std::uint8_t>(rank));
    filler.append(symbol, length);
  }
  tokens.expect_end();
  offsets.expect_end();
}

}  // namespace

void encode_column(byte_view column, isa cpu, bytes& out) {
  run_on(cpu, [&](auto tag) PLEAT_KERNEL { encode_runs(tag, column, out); });
}

void decode_column(reader& in, isa cpu, linked_column& column) {
  run_on(cpu, [&](auto tag) PLEAT_KERNEL { decode_runs(tag, in, column); });
}

}  // namespace pleat::detail
