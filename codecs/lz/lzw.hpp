#pragma once

/// Lempel-Ziv-Welch. The dictionary starts as the alphabet, and each code written adds its phrase
/// with the next symbol. The decoder learns that symbol one code later.
///
/// Everything here takes its input a piece at a time, so that it also serves `.Z` streams.

#include <optional>
#include <utility>

#include <pleat/codecs.hpp>

#include "lz/phrase_table.hpp"

namespace pleat::detail {

struct lzw_codes {
  std::uint32_t alphabet;   ///< The codes below this stand for themselves.
  std::uint32_t first_new;  ///< The first that is given to a phrase.
  std::uint32_t end;        ///< The dictionary is full at this one.
};

/// From symbols to codes.
class lzw_parser {
 public:
  explicit lzw_parser(lzw_codes codes) : end_{codes.end}, next_{codes.first_new} {}

  /// The code of the phrase that `symbol` ends, if it ends one.
  std::optional<std::uint32_t> put(std::uint8_t symbol) {
    const std::uint32_t longer =
        phrase_ ? known_.extend(*phrase_, symbol, is_full() ? 0 : next_) : 0;
    if (longer != 0) {
      phrase_ = longer;
      return std::nullopt;
    }
    next_ += phrase_ && !is_full() ? 1 : 0;
    return std::exchange(phrase_, symbol);
  }

  /// The code of the symbols that are not yet accounted for.
  [[nodiscard]] std::optional<std::uint32_t> unfinished() const { return phrase_; }
  [[nodiscard]] bool is_full() const { return next_ == end_; }

 private:
  phrase_table known_;
  std::uint32_t end_;
  std::uint32_t next_;
  std::optional<std::uint32_t> phrase_;
};

/// From codes to symbols.
class lzw_expander {
 public:
  explicit lzw_expander(lzw_codes codes);

  /// Appends the phrase of `code` to `out`. Throws if it has none.
  void expand(std::uint32_t code, bytes& out);

  /// Forgets all but the alphabet.
  void clear();

 private:
  struct phrase {
    std::uint32_t prefix;
    std::uint32_t length;
    std::uint8_t first;
    std::uint8_t last;
  };

  lzw_codes codes_;
  std::vector<phrase> phrases_;
  std::optional<std::uint32_t> previous_;
};

/// How compress(1) packs codes: from the low end of each byte, in groups of eight, at first 9 bits
/// wide and wider as the dictionary grows. A change of width skips the rest of the group.
class lzw_packing {
 public:
  static constexpr unsigned least_bits = 9;
  static constexpr std::uint32_t clear_code = 256;

  lzw_packing(unsigned most_bits, bool has_clear_code);

  [[nodiscard]] lzw_codes codes() const { return codes_; }
  [[nodiscard]] unsigned width() const { return width_; }
  [[nodiscard]] bool clears(std::uint32_t code) const {
    return code == clear_code && codes_.first_new > clear_code;
  }

  /// Moves on past `code`, and says how many bits of padding follow it.
  unsigned pass(std::uint32_t code);

 private:
  lzw_codes codes_;
  unsigned width_ = least_bits;
  std::uint32_t passed_ = 0;  ///< Codes since the dictionary was empty, until it is full.
  unsigned in_group_ = 0;
};

class lzw_encoder {
 public:
  explicit lzw_encoder(unsigned most_bits) : packing_{most_bits, true} {}

  void encode(byte_view data, bytes& out);

  /// Makes all so far decodable. The format has one way to do that: to clear the dictionary.
  void flush(bytes& out);
  void finish(bytes& out);

 private:
  void put(std::uint32_t code, bytes& out);
  void clear(bytes& out);
  [[nodiscard]] bool has_gone_stale();

  lzw_packing packing_;
  lzw_parser parser_{packing_.codes()};
  std::uint64_t pending_ = 0;
  unsigned pending_bits_ = 0;

  /// Since the dictionary was empty.
  struct record {
    std::uint64_t bytes_in = 0;
    std::uint64_t bits_out = 0;
    std::uint64_t next_review = 0;
    double best_ratio = 0;
  } record_;
};

class lzw_decoder {
 public:
  lzw_decoder(unsigned most_bits, bool has_clear_code) : packing_{most_bits, has_clear_code} {}

  /// Takes bytes off the front of `coded`, until they run out or `out` has `enough`.
  void decode(byte_view& coded, bytes& out, std::size_t enough);

  /// Whether the bytes so far could be all that an encoder wrote.
  [[nodiscard]] bool is_between_codes() const { return pending_bits_ < 8; }

 private:
  lzw_packing packing_;
  lzw_expander expander_{packing_.codes()};
  std::uint64_t pending_ = 0;
  unsigned pending_bits_ = 0;
  unsigned padding_bytes_ = 0;
};

}  // namespace pleat::detail
