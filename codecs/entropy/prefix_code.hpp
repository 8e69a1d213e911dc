#pragma once

/// Canonical Huffman codes. The lengths alone define one: shorter codes come first, and codes of
/// one length are in the order of their symbols.

#include <array>
#include <vector>

#include "entropy/codewords.hpp"

namespace pleat::detail {

inline constexpr unsigned max_code_length = 24;

/// By symbol. Zero for one that has no code.
using code_lengths = std::vector<std::uint8_t>;

/// The best lengths of at most `limit` bits, or of as many as it takes to tell the symbols apart.
[[nodiscard]] code_lengths huffman_lengths(std::span<const std::uint32_t> counts, unsigned limit);

[[nodiscard]] std::vector<std::uint32_t> canonical_codes(const code_lengths& lengths);

void write_lengths(const code_lengths& lengths, codeword_writer& out);
[[nodiscard]] code_lengths read_lengths(codeword_reader& in, std::size_t symbol_count);

class prefix_decoder {
 public:
  /// Throws if no prefix code has these lengths.
  explicit prefix_decoder(const code_lengths& lengths);

  [[nodiscard]] PLEAT_INLINE std::uint32_t get(codeword_reader& in) const {
    const std::uint32_t window = in.peek() >> (max_codeword_bits - max_code_length);
    unsigned length = least_length_[window >> (max_code_length - lookup_bits)];
    while (window >= end_[length]) {
      ++length;
    }
    require(length <= max_code_length, "a code stands for nothing");
    in.skip(length);
    return symbols_[first_[length] + ((window - end_[length - 1]) >> (max_code_length - length))];
  }

 private:
  static constexpr unsigned lookup_bits = 10;

  /// By length: where its codes end, all being padded to the greatest length, and where its symbols
  /// start. One more length catches what is no code.
  std::array<std::uint32_t, max_code_length + 2> end_{};
  std::array<std::uint32_t, max_code_length + 2> first_{};
  std::array<std::uint8_t, 1U << lookup_bits> least_length_{};  ///< By a code's first bits.
  std::vector<std::uint16_t> symbols_;
};

}  // namespace pleat::detail
