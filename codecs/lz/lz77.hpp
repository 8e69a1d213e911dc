#pragma once

#include <vector>

#include <pleat/codecs.hpp>

namespace pleat::detail {

/// Copy `length` bytes from `distance` back, which may overlap the copy, and then add `next`.
struct lz77_triple {
  std::uint32_t distance = 0;
  std::uint32_t length = 0;
  std::uint8_t next = 0;

  bool operator==(const lz77_triple&) const = default;
};

/// Cuts a text into triples, taking the best match at each step. It follows a chain of earlier
/// places with the same hash for at most `depth` links, so the time is linear.
class lz77_parser {
 public:
  lz77_parser(byte_view text, unsigned window_bits, unsigned depth);

  [[nodiscard]] bool is_done() const { return at_ == text_.size(); }
  [[nodiscard]] lz77_triple next();

 private:
  [[nodiscard]] std::uint32_t& head_for(std::size_t at);
  [[nodiscard]] lz77_triple best_match();

  byte_view text_;
  std::size_t at_ = 0;
  unsigned depth_;
  unsigned hash_bits_;
  // Both hold one more than a position, and zero for none.
  std::vector<std::uint32_t> heads_;
  std::vector<std::uint32_t> earlier_;  ///< A ring of the size of the window.
};

}  // namespace pleat::detail
