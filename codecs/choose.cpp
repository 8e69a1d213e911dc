// Quick zstd codes every block first: it is the size to beat, and the probe for random data.
// Detection then names a favourite, which codes the block too. Any other codec gets its turn only
// if a trial on a sample says that it should win. A small sample undersells every codec, so a trial
// measures it against quick zstd, whose size on the whole block is known.

#include "choose.hpp"

#include <algorithm>
#include <initializer_list>

#include "estimate.hpp"
#include "lz/engines.hpp"
#include "lz/lz.hpp"
#include "registry.hpp"
#include "wire.hpp"

namespace pleat::detail {
namespace {

/// A multiple of most record sizes, so that records stay in step from one piece to the next.
constexpr std::size_t piece_size = 15120;
constexpr std::size_t most_pieces = 16;
constexpr std::size_t block_to_sample_ratio = 32;

/// `lz` reads several times faster than the others, which have to beat it by this factor.
constexpr double lz_handicap = 0.98;

/// Both numbers are for data that quick zstd reduces to nothing, and shrink with its gain.
struct rival {
  codec id;
  /// The most that it can be hoped to save of quick zstd's size.
  double best_saving;
  /// How much more it tends to save on a block than on a sample.
  double extra_saving;
};

class contest {
 public:
  contest(byte_view data, level effort) : data_{data}, effort_{effort} {
    lz_encode_quickly(data, best_);
    quick_size_ = static_cast<double>(best_.size());
  }

  /// The share of the data that quick zstd saves.
  [[nodiscard]] double quick_gain() const {
    return std::max(0.0, 1 - quick_size_ / static_cast<double>(data_.size()));
  }

  void enter(codec id) {
    bytes payload = encode(id, data_);
    if (score(id, payload.size()) < best_score()) {
      best_ = std::move(payload);
      winner_ = id;
    }
  }

  /// Enters the most promising rival first, so that the rest can often be spared.
  void challenge(std::initializer_list<rival> rivals) {
    std::vector<std::pair<double, codec>> forecasts;
    for (const rival& next : rivals) {
      const double hope = next.best_saving * std::min(1.0, 0.25 + quick_gain());
      if ((1 - hope) * quick_size_ < best_score()) {
        forecasts.emplace_back(forecast(next), next.id);
      }
    }
    std::ranges::sort(forecasts);
    for (const auto& [expected, id] : forecasts) {
      if (expected < best_score()) {
        enter(id);
      }
    }
  }

  codec finish(bytes& out) const {
    put_bytes(out, best_);
    return winner_;
  }

 private:
  [[nodiscard]] bytes encode(codec id, byte_view data) const {
    bytes payload;
    codec_for(id).encode(data, effort_, best_isa(), payload);
    return payload;
  }

  [[nodiscard]] double score(codec id, std::size_t size) const {
    return static_cast<double>(size) * (id == codec::lz && effort_ != level::max ? lz_handicap : 1);
  }

  [[nodiscard]] double best_score() const { return score(winner_, best_.size()); }

  /// The score to expect of `next`; zero if the block is too small to be worth sampling.
  double forecast(const rival& next) {
    const std::size_t all = data_.size() / piece_size;
    if (all < 4) {
      return 0;
    }
    if (sample_.empty()) {
      const std::size_t count =
          std::clamp<std::size_t>(all / block_to_sample_ratio, 2, most_pieces);
      for (std::size_t index = 0; index < count; ++index) {
        put_bytes(sample_, data_.subspan(scatter(index, count, all) * piece_size, piece_size));
      }
      quick_sample_size_ = static_cast<double>(zstd_size(sample_, zstd_effort::quick));
    }
    const double trial = score(next.id, encode(next.id, sample_).size());
    // Nothing gains more from a whole block than `bwt`, so what loses to it here would lose there.
    if (winner_ == codec::bwt && trial >= score(winner_, encode(winner_, sample_).size())) {
      return best_score();
    }
    return trial / quick_sample_size_ * quick_size_ * (1 - next.extra_saving * quick_gain());
  }

  byte_view data_;
  level effort_;
  codec winner_ = codec::lz;
  bytes best_;
  double quick_size_;
  bytes sample_;
  double quick_sample_size_ = 0;
};

/// Whether text is in lines of one length that resemble one another: records, as `delta` sees it.
bool has_aligned_columns(byte_view text) {
  constexpr std::size_t probes = 16;
  constexpr std::size_t lines = 4;
  constexpr std::size_t shortest_line = 8;
  constexpr std::size_t longest_line = 512;
  constexpr std::size_t reach = (lines + 2) * longest_line;
  std::size_t aligned = 0;
  for (std::size_t index = 0; index < probes && text.size() > reach; ++index) {
    const byte_view near =
        text.subspan(scatter(index, probes, text.size() - reach), longest_line + 1);
    const std::uint8_t* const start = std::find(near.data(), &near.back(), '\n');
    const auto length =
        static_cast<std::size_t>(std::find(start + 1, start + longest_line, '\n') - start);
    std::size_t alike = 0;
    std::size_t ends = 0;
    for (std::size_t at = 0; at < lines * length; ++at) {
      alike += start[at] == start[at + length] ? 1 : 0;
      ends += at % length == 0 && start[at + length] == '\n' ? 1 : 0;
    }
    aligned += length >= shortest_line && ends == lines && alike * 5 > lines * length * 2 ? 1 : 0;
  }
  return aligned * 2 >= probes;
}

}  // namespace

codec encode_with_best_codec(byte_view data, level effort, bytes& out) {
  constexpr std::size_t least_size = 128;
  constexpr double least_gain = 0.005;
  if (effort == level::fast || data.size() < least_size) {
    lz_encode(data, effort, best_isa(), out);
    return codec::lz;
  }
  const rival lz{codec::lz, effort == level::max ? 0.6 : 0.33, 0.08};
  const rival bwt{codec::bwt, 0.6, 0.22};
  const rival delta{codec::delta, 1, 0.1};

  contest codecs{data, effort};
  switch (detect(data)) {
    case content::text:
      codecs.enter(codec::bwt);
      if (has_aligned_columns(data)) {
        codecs.enter(codec::delta);
        codecs.challenge({{codec::lz, 1, lz.extra_saving}});
      } else {
        codecs.challenge({lz});
      }
      break;
    case content::numeric:
      codecs.enter(codec::delta);
      codecs.challenge({bwt, lz});
      break;
    case content::incompressible:
    case content::binary:
      if (codecs.quick_gain() >= least_gain) {
        codecs.challenge({lz, bwt, delta});
      }
      break;
  }
  return codecs.finish(out);
}

}  // namespace pleat::detail
