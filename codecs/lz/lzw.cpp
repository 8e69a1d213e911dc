// The stage `lzw`. Its payload is what follows the three-byte header in a `.Z` file.

#include "lz/lzw.hpp"

#include "entropy/bits.hpp"
#include "entropy/histogram.hpp"
#include "stages/stage.hpp"

namespace pleat::detail {

lzw_expander::lzw_expander(lzw_codes codes) : codes_{codes}, phrases_(codes.first_new) {
  for (std::uint32_t code = 0; code < codes.alphabet; ++code) {
    const auto symbol = static_cast<std::uint8_t>(code);
    phrases_[code] = {0, 1, symbol, symbol};
  }
}

void lzw_expander::expand(std::uint32_t code, bytes& out) {
  if (previous_ && phrases_.size() < codes_.end) {
    // A code may be used as it is defined. Its phrase then ends as the one before it starts.
    const phrase before = phrases_[*previous_];
    const std::uint8_t last = code < phrases_.size() ? phrases_[code].first : before.first;
    phrases_.push_back({*previous_, before.length + 1, before.first, last});
  }
  require(code < phrases_.size() && phrases_[code].length > 0, "a code stands for nothing");
  previous_ = code;
  const std::size_t start = out.size();
  out.resize(start + phrases_[code].length);
  for (std::size_t at = out.size(); at > start; code = phrases_[code].prefix) {
    out[--at] = phrases_[code].last;
  }
}

void lzw_expander::clear() {
  phrases_.resize(codes_.first_new);
  previous_.reset();
}

lzw_packing::lzw_packing(unsigned most_bits, bool has_clear_code)
    : codes_{byte_values, byte_values + (has_clear_code ? 1 : 0), 1U << most_bits} {}

unsigned lzw_packing::pass(std::uint32_t code) {
  constexpr unsigned group_size = 8;
  in_group_ = (in_group_ + 1) % group_size;
  passed_ = clears(code) ? 0 : std::min(passed_ + 1, codes_.end);
  // Readers of the format widen past 9 bits even where the dictionary stops there.
  const std::uint32_t end = std::max(codes_.end, 2U << least_bits);
  const unsigned width =
      std::max(least_bits, bit_length(std::min(codes_.first_new + passed_, end) - 1));
  if (width == width_ && !clears(code)) {
    return 0;
  }
  return (group_size - std::exchange(in_group_, 0)) % group_size * std::exchange(width_, width);
}

void lzw_encoder::put(std::uint32_t code, bytes& out) {
  pending_ |= std::uint64_t{code} << pending_bits_;
  pending_bits_ += packing_.width();
  record_.bits_out += packing_.width();
  for (pending_bits_ += packing_.pass(code); pending_bits_ >= 8; pending_bits_ -= 8) {
    out.push_back(static_cast<std::uint8_t>(pending_));
    pending_ >>= 8;
  }
}

void lzw_encoder::clear(bytes& out) {
  put(lzw_packing::clear_code, out);
  parser_ = lzw_parser{packing_.codes()};
  record_ = {};
}

/// A full dictionary is kept for as long as the ratio that it has reached does not fall.
bool lzw_encoder::has_gone_stale() {
  constexpr std::uint64_t review_interval = 10'000;
  constexpr double tolerance = 0.998;
  if (!parser_.is_full() || record_.bytes_in < record_.next_review) {
    return false;
  }
  record_.next_review = record_.bytes_in + review_interval;
  const double ratio =
      static_cast<double>(record_.bytes_in) / static_cast<double>(record_.bits_out);
  record_.best_ratio = std::max(record_.best_ratio, ratio);
  return ratio < record_.best_ratio * tolerance;
}

void lzw_encoder::encode(byte_view data, bytes& out) {
  for (const std::uint8_t symbol : data) {
    ++record_.bytes_in;
    if (const auto code = parser_.put(symbol)) {
      put(*code, out);
      if (has_gone_stale()) {
        clear(out);
        parser_.put(symbol);
      }
    }
  }
}

void lzw_encoder::flush(bytes& out) {
  if (const auto code = parser_.unfinished()) {
    put(*code, out);
    clear(out);
  }
}

void lzw_encoder::finish(bytes& out) {
  if (const auto code = parser_.unfinished()) {
    put(*code, out);
  }
  if (pending_bits_ > 0) {
    out.push_back(static_cast<std::uint8_t>(pending_));
  }
}

void lzw_decoder::decode(byte_view& coded, bytes& out, std::size_t enough) {
  for (; !coded.empty() && out.size() < enough; coded = coded.subspan(1)) {
    if (padding_bytes_ > 0) {
      --padding_bytes_;
      continue;
    }
    pending_ |= std::uint64_t{coded.front()} << pending_bits_;
    pending_bits_ += 8;
    if (pending_bits_ < packing_.width()) {
      continue;
    }
    const auto code = static_cast<std::uint32_t>(low_bits(pending_, packing_.width()));
    pending_ >>= packing_.width();
    pending_bits_ -= packing_.width();
    if (packing_.clears(code)) {
      expander_.clear();
    } else {
      expander_.expand(code, out);
    }
    // A group is a whole number of bytes, so the padding ends where a byte does.
    if (const unsigned padding = packing_.pass(code); padding > 0) {
      padding_bytes_ = padding / 8;
      pending_ = 0;
      pending_bits_ = 0;
    }
  }
}

namespace {

void lzw_encode(byte_view data, const settings& with, bytes& out) {
  lzw_encoder encoder{with[0]};
  encoder.encode(data, out);
  encoder.finish(out);
}

void lzw_decode(byte_view payload, const settings& with, byte_span data) {
  bytes restored;
  lzw_decoder{with[0], true}.decode(payload, restored, data.size() + 1);
  require(restored.size() == data.size(), "the phrases have the wrong size");
  std::ranges::copy(restored, data.begin());
}

}  // namespace

constinit const stage lzw_stage{
    "lzw", {{{"bits", 18, lzw_packing::least_bits, 22}}}, lzw_encode, lzw_decode};

}  // namespace pleat::detail
