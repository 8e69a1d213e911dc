#include "entropy/prefix_code.hpp"

#include <algorithm>

namespace pleat::detail {
namespace {

using by_length = std::array<std::uint32_t, max_code_length + 1>;

by_length count_lengths(const code_lengths& lengths) {
  by_length counts{};
  for (const std::uint8_t length : lengths) {
    ++counts[length];
  }
  counts[0] = 0;
  return counts;
}

/// One row of package-merge: the `leaves`, merged with the pairs of the row before. Says which of
/// its items are leaves.
std::vector<bool> merge_row(std::span<const std::uint64_t> leaves,
                            std::vector<std::uint64_t>& row) {
  std::vector<std::uint64_t> merged;
  std::vector<bool> is_leaf;
  for (std::size_t leaf = 0, pair = 0; leaf < leaves.size() || pair + 1 < row.size();) {
    const std::uint64_t package = pair + 1 < row.size() ? row[pair] + row[pair + 1] : UINT64_MAX;
    is_leaf.push_back(leaf < leaves.size() && leaves[leaf] <= package);
    merged.push_back(is_leaf.back() ? leaves[leaf++] : package);
    pair += is_leaf.back() ? 0 : 2;
  }
  row = std::move(merged);
  return is_leaf;
}

}  // namespace

// Package-merge (Larmore and Hirschberg). The cheapest 2n - 2 items of the last row make the best
// code; a symbol's length is the number of rows in which it is among the items so chosen.
code_lengths huffman_lengths(std::span<const std::uint32_t> counts, unsigned limit) {
  std::vector<std::uint32_t> used;
  for (std::uint32_t symbol = 0; symbol < counts.size(); ++symbol) {
    if (counts[symbol] > 0) {
      used.push_back(symbol);
    }
  }
  code_lengths lengths(counts.size());
  if (used.size() < 2) {
    std::ranges::transform(counts, lengths.begin(), [](std::uint32_t count) { return count > 0; });
    return lengths;
  }
  std::ranges::stable_sort(used, {}, [&](std::uint32_t symbol) { return counts[symbol]; });
  std::vector<std::uint64_t> leaves(used.size());
  std::ranges::transform(used, leaves.begin(), [&](std::uint32_t each) { return counts[each]; });

  std::vector<std::vector<bool>> rows(std::max(limit, bit_length(used.size() - 1)));
  std::vector<std::uint64_t> weights;
  for (std::vector<bool>& row : rows) {
    row = merge_row(leaves, weights);
  }
  auto chosen = static_cast<std::ptrdiff_t>(2 * used.size() - 2);
  for (; !rows.empty(); rows.pop_back()) {
    const auto leaf_count = std::count(rows.back().begin(), rows.back().begin() + chosen, true);
    for (std::ptrdiff_t rank = 0; rank < leaf_count; ++rank) {
      ++lengths[used[rank]];
    }
    chosen = 2 * (chosen - leaf_count);
  }
  return lengths;
}

std::vector<std::uint32_t> canonical_codes(const code_lengths& lengths) {
  const by_length counts = count_lengths(lengths);
  by_length next{};
  for (unsigned length = 1; length <= max_code_length; ++length) {
    next[length] = (next[length - 1] + counts[length - 1]) << 1;
  }
  std::vector<std::uint32_t> codes(lengths.size());
  std::ranges::transform(lengths, codes.begin(),
                         [&](std::uint8_t length) { return length > 0 ? next[length]++ : 0; });
  return codes;
}

// In gamma codes: one more than the number of symbols that have a code; and for each, how far it is
// from the one before, and one more than the zigzagged change in length.
void write_lengths(const code_lengths& lengths, codeword_writer& out) {
  out.put_gamma(static_cast<std::uint32_t>(lengths.size() - std::ranges::count(lengths, 0) + 1));
  std::uint32_t gap = 1;
  std::uint32_t previous = 0;
  for (const std::uint32_t length : lengths) {
    if (length > 0) {
      out.put_gamma(gap);
      out.put_gamma(zigzag(length - previous) + 1);
      previous = length;
    }
    gap = length > 0 ? 1 : gap + 1;
  }
}

code_lengths read_lengths(codeword_reader& in, std::size_t symbol_count) {
  code_lengths lengths(symbol_count);
  std::size_t passed = 0;
  std::uint32_t length = 0;
  for (std::uint32_t left = in.get_gamma() - 1; left > 0; --left) {
    passed += in.get_gamma();
    length += unzigzag(in.get_gamma() - 1);
    require(passed <= symbol_count && length <= max_code_length, "a code table is out of range");
    lengths[passed - 1] = static_cast<std::uint8_t>(length);
  }
  return lengths;
}

prefix_decoder::prefix_decoder(const code_lengths& lengths) {
  const by_length counts = count_lengths(lengths);
  for (unsigned length = 1; length <= max_code_length; ++length) {
    const std::uint64_t end =
        end_[length - 1] + (std::uint64_t{counts[length]} << (max_code_length - length));
    require(end <= 1U << max_code_length, "a table has too many codes");
    end_[length] = static_cast<std::uint32_t>(end);
    first_[length + 1] = first_[length] + counts[length];
  }
  end_.back() = UINT32_MAX;

  symbols_.resize(first_.back());
  auto next = first_;
  for (std::size_t symbol = 0; symbol < lengths.size(); ++symbol) {
    if (lengths[symbol] > 0) {
      symbols_[next[lengths[symbol]]++] = static_cast<std::uint16_t>(symbol);
    }
  }
  std::uint8_t length = 1;
  for (std::uint32_t start = 0; start < least_length_.size(); ++start) {
    while (start << (max_code_length - lookup_bits) >= end_[length]) {
      ++length;
    }
    least_length_[start] = length;
  }
}

}  // namespace pleat::detail
