// Probes name a favourite, which codes the block. Any other codec gets its turn only if a trial on
// a sample (forecast.hpp) gives it hope of a clear win, so most blocks are coded once.

#include "choose.hpp"

#include <algorithm>
#include <limits>

#include "bilevel/bilevel.hpp"
#include "forecast.hpp"
#include "lz/lz.hpp"
#include "table/table.hpp"
#include "wire.hpp"

namespace pleat::detail {
namespace {

class contest {
 public:
  contest(byte_view data, level effort) : data_{data}, effort_{effort}, forecast_{data} {}

  void enter(entrant next) {
    if (forecast_.is_known(next)) {
      return;
    }
    bytes payload = encode_as(next, data_, effort_);
    forecast_.record(next, payload.size());
    if (const double score = static_cast<double>(payload.size()) * toll(next); score < score_) {
      best_ = std::move(payload);
      winner_ = next;
      score_ = score;
    }
  }

  /// Enters the rivals that may win by enough to pay for their time, the most promising first.
  void challenge(std::vector<entrant> rivals) {
    constexpr double lzma_to_zstd = 0.84;
    const bool is_max = effort_ == level::max;
    const double margin = is_max ? 1.03 : 0.98;
    const auto hope = [&](entrant rival) {
      // Trials use zstd. What LZMA gains on it, `ppm` gains too.
      const bool gains = is_max && rival == entrant::lz && winner_ != entrant::ppm;
      const double engine = gains ? lzma_to_zstd : 1;
      return forecast_.least_size(rival) * engine * toll(rival);
    };
    std::erase_if(rivals, [&](entrant rival) { return forecast_.is_known(rival); });
    while (!rivals.empty()) {
      const auto next = std::ranges::min_element(rivals, {}, hope);
      if (hope(*next) >= score_ * margin) {
        return;
      }
      enter(*next);
      rivals.erase(next);
    }
  }

  [[nodiscard]] bool may_beat(entrant one, entrant other, double ratio) {
    return forecast_.trial_ratio(one, other) < ratio;
  }

  /// Sees to it that the block is no larger than `zstd -3` would make it.
  void match_zstd() {
    if (forecast_.least_size(entrant::zstd) < static_cast<double>(best_.size())) {
      enter(entrant::zstd);
    }
  }

  /// Whether nothing so far has shrunk the block, and it has no repeats however far apart.
  [[nodiscard]] bool is_hopeless() {
    const auto size = static_cast<double>(data_.size());
    return static_cast<double>(best_.size()) > 0.995 * size && !forecast_.has_repeats();
  }

  [[nodiscard]] entrant winner() const { return winner_; }
  [[nodiscard]] byte_view payload() const { return best_; }

 private:
  /// What a byte of payload counts for. `lz` reads several times faster than the others; `table`
  /// and `ppm` must show that they are more than a slower `bwt`.
  [[nodiscard]] double toll(entrant next) const {
    if (next == entrant::table || next == entrant::ppm) {
      return 1.01;
    }
    return codec_of(next) == codec::lz && effort_ != level::max ? 0.98 : 1;
  }

  byte_view data_;
  level effort_;
  size_forecast forecast_;
  entrant winner_ = entrant::zstd;
  bytes best_;
  double score_ = std::numeric_limits<double>::infinity();
};

void hold_contest(contest& codecs, byte_view data, level effort) {
  using enum entrant;
  const content kind = detect(data);
  if (kind == content::incompressible) {
    codecs.enter(zstd);  // It passes over noise at more than a gigabyte a second.
    if (codecs.is_hopeless()) {
      return;
    }
  }
  // A sample has too few rows for a fair trial, but `table` gives to `bwt` what it does no better.
  const bool is_table = kind != content::numeric && looks_like_table(data);
  if (is_table || kind == content::text) {
    codecs.enter(is_table ? table : bwt);
    const bool is_small = data.size() >= (16 << 10) && data.size() <= (256 << 10);
    // Source code has tables that the probe passes over. In a small block it costs little to look.
    if (is_small || effort == level::max) {
      codecs.enter(table);
    }
    codecs.challenge(effort == level::max ? std::vector{lz, ppm} : std::vector{lz});
  } else {
    // Quiet sound can pass for pixels.
    if (looks_like_bilevel(data) && codecs.may_beat(bilevel, delta, 1.1)) {
      codecs.enter(bilevel);
    } else if (kind == content::numeric) {
      codecs.enter(delta);
    } else if (kind == content::binary) {
      codecs.enter(codecs.may_beat(bwt, lz, 0.99) ? bwt : lz);
    }
    codecs.challenge({lz, bwt, delta});
    if (effort == level::max && codecs.winner() == bwt) {
      codecs.challenge({ppm});
    }
  }
  codecs.match_zstd();
}

}  // namespace

codec encode_with_best_codec(byte_view data, level effort, bytes& out) {
  constexpr std::size_t least_size = 128;
  if (effort == level::fast || data.size() < least_size) {
    lz_encode(data, effort, best_isa(), out);
    return codec::lz;
  }
  contest codecs{data, effort};
  hold_contest(codecs, data, effort);
  put_bytes(out, codecs.payload());
  return codec_of(codecs.winner());
}

}  // namespace pleat::detail
