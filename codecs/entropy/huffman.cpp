// The stage `huffman`. It reads the data as symbols of any width up to 16 bits; wide ones let a
// skewed source fall below one bit for each of its own symbols. Data that changes as it goes, as
// the output of `bwt` and `lz77` does, gets several codes, and each group of symbols picks one.
//
//   gamma  the number of codes; then the lengths of each (prefix_code.cpp)
//   for each group of 48 symbols:
//     gamma  if there are several codes: the rank of its own among those last used, from 1
//     the symbols' codewords

#include <algorithm>
#include <numeric>

#include "entropy/prefix_code.hpp"
#include "stages/stage.hpp"

namespace pleat::detail {
namespace {

enum huffman_parameter { symbol_bits_at, limit_at, tables_at };

constexpr std::size_t symbols_per_group = 48;
constexpr unsigned max_tables = 8;

using symbol_view = std::span<const std::uint16_t>;

symbol_view group_of(symbol_view symbols, std::size_t group) {
  const symbol_view rest = symbols.subspan(group * symbols_per_group);
  return rest.first(std::min(rest.size(), symbols_per_group));
}

/// The tables, from the one last used back.
class table_ranks {
 public:
  table_ranks() { std::iota(order_.begin(), order_.end(), std::uint8_t{0}); }

  [[nodiscard]] std::uint32_t rank_of(std::uint8_t table) const {
    return static_cast<std::uint32_t>(std::ranges::find(order_, table) - order_.begin());
  }

  std::uint8_t use(std::uint32_t rank) {
    const std::uint8_t table = order_[rank];
    std::copy_backward(order_.begin(), order_.begin() + rank, order_.begin() + rank + 1);
    return order_[0] = table;
  }

 private:
  std::array<std::uint8_t, max_tables> order_;
};

/// Clusters the groups as k-means would: fit each code to its groups, move each group to the code
/// that suits it best, and repeat.
class code_plan {
 public:
  code_plan(symbol_view symbols, const settings& with, std::size_t table_count)
      : symbols_{symbols},
        alphabet_{std::size_t{1} << with[symbol_bits_at]},
        limit_{with[limit_at]},
        tables_(table_count),
        choices_((symbols.size() + symbols_per_group - 1) / symbols_per_group) {
    constexpr unsigned rounds = 4;
    if (table_count > 1) {
      split_by_mean();
      for (unsigned round = 0; round < rounds; ++round) {
        fit_tables();
        choose_tables();
      }
    }
    fit_tables();
  }

  [[nodiscard]] bytes write() const {
    bytes payload;
    codeword_writer out{payload};
    out.put_gamma(static_cast<std::uint32_t>(tables_.size()));
    std::vector<std::vector<std::uint32_t>> codes;
    for (const code_lengths& lengths : tables_) {
      write_lengths(lengths, out);
      codes.push_back(canonical_codes(lengths));
    }
    table_ranks ranks;
    for (std::size_t group = 0; group < choices_.size(); ++group) {
      const std::uint8_t table = choices_[group];
      if (tables_.size() > 1) {
        const std::uint32_t rank = ranks.rank_of(table);
        out.put_gamma(rank + 1);
        ranks.use(rank);
      }
      for (const std::uint16_t symbol : group_of(symbols_, group)) {
        out.put(codes[table][symbol], tables_[table][symbol]);
      }
    }
    out.finish();
    return payload;
  }

 private:
  /// A first guess: equal shares of the groups, in the order of their mean symbols.
  void split_by_mean() {
    std::vector<std::pair<std::uint32_t, std::uint32_t>> sums(choices_.size());
    for (std::uint32_t group = 0; group < sums.size(); ++group) {
      const symbol_view members = group_of(symbols_, group);
      sums[group] = {std::accumulate(members.begin(), members.end(), 0U), group};
    }
    std::ranges::sort(sums);
    for (std::size_t rank = 0; rank < sums.size(); ++rank) {
      choices_[sums[rank].second] = static_cast<std::uint8_t>(rank * tables_.size() / sums.size());
    }
  }

  void fit_tables() {
    std::vector<std::uint32_t> counts(tables_.size() * alphabet_);
    for (std::size_t group = 0; group < choices_.size(); ++group) {
      std::uint32_t* const row = &counts[choices_[group] * alphabet_];
      for (const std::uint16_t symbol : group_of(symbols_, group)) {
        ++row[symbol];
      }
    }
    for (std::size_t table = 0; table < tables_.size(); ++table) {
      tables_[table] =
          huffman_lengths(std::span{counts}.subspan(table * alphabet_, alphabet_), limit_);
    }
  }

  void choose_tables() {
    using costs = std::uint16_t __attribute__((vector_size(2 * max_tables)));
    constexpr std::uint16_t cost_of_new_code = 18;
    constexpr std::uint16_t cost_of_switch = 3;
    std::vector<costs> cost_of(alphabet_);
    for (std::size_t table = 0; table < tables_.size(); ++table) {
      for (std::size_t symbol = 0; symbol < alphabet_; ++symbol) {
        const std::uint8_t length = tables_[table][symbol];
        cost_of[symbol][table] = length > 0 ? length : cost_of_new_code;
      }
    }
    std::uint8_t best = 0;
    for (std::size_t group = 0; group < choices_.size(); ++group) {
      costs sum = costs{} + cost_of_switch;
      sum[best] = 0;
      for (const std::uint16_t symbol : group_of(symbols_, group)) {
        sum += cost_of[symbol];
      }
      for (std::size_t table = 0; table < tables_.size(); ++table) {
        best = sum[table] < sum[best] ? static_cast<std::uint8_t>(table) : best;
      }
      choices_[group] = best;
    }
  }

  symbol_view symbols_;
  std::size_t alphabet_;
  unsigned limit_;
  std::vector<code_lengths> tables_;
  std::vector<std::uint8_t> choices_;  ///< A table for each group.
};

void huffman_encode(byte_view data, const settings& with, bytes& out) {
  constexpr std::size_t uses_per_code = 8;  // With fewer, a table costs more than it saves.
  const std::vector<std::uint16_t> symbols = split_into_symbols(data, with[symbol_bits_at]);
  bytes best = code_plan{symbols, with, 1}.write();
  const std::size_t table_count = std::min<std::size_t>(
      with[tables_at], (symbols.size() >> with[symbol_bits_at]) / uses_per_code);
  if (table_count > 1) {
    if (bytes other = code_plan{symbols, with, table_count}.write(); other.size() < best.size()) {
      best = std::move(other);
    }
  }
  put_bytes(out, best);
}

void huffman_decode(byte_view payload, const settings& with, byte_span data) {
  const unsigned width = with[symbol_bits_at];
  codeword_reader in{payload};
  const std::uint32_t table_count = in.get_gamma();
  require(table_count <= max_tables, "there are too many code tables");
  std::vector<prefix_decoder> tables;
  while (tables.size() < table_count) {
    tables.emplace_back(read_lengths(in, std::size_t{1} << width));
  }
  table_ranks ranks;
  std::uint32_t pending = 0;
  unsigned pending_bits = 0;
  for (std::size_t filled = 0; filled < data.size();) {
    const std::uint32_t rank = table_count > 1 ? in.get_gamma() - 1 : 0;
    require(rank < table_count, "a group has no code table");
    const prefix_decoder& table = tables[ranks.use(rank)];
    for (std::size_t left = symbols_per_group; left > 0 && filled < data.size(); --left) {
      pending = pending << width | table.get(in);
      for (pending_bits += width; pending_bits >= 8 && filled < data.size();) {
        pending_bits -= 8;
        data[filled++] = static_cast<std::uint8_t>(pending >> pending_bits);
      }
    }
  }
  in.expect_end();
}

}  // namespace

constinit const stage huffman_stage{"huffman",
                                    {{{"bits", 8, 1, 16},
                                      {"limit", 20, 1, max_code_length},
                                      {"tables", max_tables, 1, max_tables}}},
                                    huffman_encode,
                                    huffman_decode};

}  // namespace pleat::detail
