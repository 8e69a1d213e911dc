#pragma once

#include <vector>

#include "entropy/histogram.hpp"

namespace pleat::detail {

/// Tunstall's dictionary: words of many lengths, each about as likely as the next, for codes of one
/// length. It starts as the alphabet. While there is room, the likeliest word gives way to all its
/// extensions by one letter.
class tunstall_words {
 public:
  /// At least two letters occur, and at most 2^`code_bits`. The counts add up to less than 2^31.
  tunstall_words(const histogram& counts, unsigned code_bits);

  [[nodiscard]] std::size_t size() const { return leaves_.size(); }

  /// Takes a word off the front of `text`, and gives its code. If `text` ends first, it is the code
  /// of a word that starts so.
  [[nodiscard]] std::uint32_t take_word(byte_view& text) const;

  /// Writes as much of a word as fits in `room`, and says how much that is.
  std::size_t spell(std::uint32_t code, byte_span room) const;

 private:
  struct node {
    std::uint32_t parent;
    std::uint32_t length;
    std::uint32_t link;  ///< A leaf's code, or else the first of the children, which are in a row.
    std::uint8_t letter;
    bool is_leaf;
  };

  std::vector<node> nodes_;
  std::vector<std::uint32_t> leaves_;  ///< By code.
  std::array<std::uint8_t, byte_values> rank_of_{};
};

}  // namespace pleat::detail
