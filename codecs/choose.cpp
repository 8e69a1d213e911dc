// Detection names a favourite, which codes the whole block. A rival gets its turn only if a trial
// on a sample says that it should win. A small sample undersells every codec, so a trial measures
// the rival against quick zstd, whose size on the whole block is known.

#include "choose.hpp"

#include "estimate.hpp"
#include "lz/branches.hpp"
#include "lz/engines.hpp"
#include "lz/lz.hpp"
#include "registry.hpp"
#include "wire.hpp"

namespace pleat::detail {
namespace {

/// A multiple of most record sizes, so that records stay in step from one piece to the next.
constexpr std::size_t piece_size = 15120;
constexpr std::size_t most_pieces = 8;
constexpr std::size_t pieces_per_sample = 32;

/// `lz` reads several times faster than the others, which have to beat it by this factor.
constexpr double lz_handicap = 0.98;

struct rival {
  codec id;
  /// The least share of quick zstd's size that it can be hoped to reach.
  double best_share;
  /// How much better it does on a block, against quick zstd, than on a sample.
  double growth;
};

class contest {
 public:
  contest(byte_view data, level effort) : data_{data}, effort_{effort} {
    lz_encode_quickly(data, best_);
    quick_size_ = static_cast<double>(best_.size());
  }

  /// The best size so far, as a share of the data's.
  [[nodiscard]] double ratio() const {
    return static_cast<double>(best_.size()) / static_cast<double>(data_.size());
  }

  void enter(codec id) {
    bytes payload = encode(id, data_);
    if (score(id, payload.size()) < score(winner_, best_.size())) {
      best_ = std::move(payload);
      winner_ = id;
    }
  }

  void challenge(const rival& other) {
    const double to_beat = score(winner_, best_.size());
    if (other.best_share * quick_size_ >= to_beat) {
      return;
    }
    if (data_.size() > 2 * piece_size) {
      take_sample();
      const double share = score(other.id, encode(other.id, sample_).size()) / quick_sample_size_;
      if (share * other.growth * quick_size_ >= to_beat) {
        return;
      }
    }
    enter(other.id);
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
    const bool favoured = id == codec::lz && effort_ != level::max;
    return static_cast<double>(size) * (favoured ? lz_handicap : 1);
  }

  void take_sample() {
    if (!sample_.empty()) {
      return;
    }
    const std::size_t all = data_.size() / piece_size;
    const std::size_t count = std::min(most_pieces, all / pieces_per_sample + (all >= 8 ? 2 : 1));
    for (std::size_t index = 0; index < count; ++index) {
      put_bytes(sample_, data_.subspan(scatter(index, count, all) * piece_size, piece_size));
    }
    quick_sample_size_ = static_cast<double>(zstd_size(sample_, zstd_effort::quick));
  }

  byte_view data_;
  level effort_;
  codec winner_ = codec::lz;
  bytes best_;
  double quick_size_;
  bytes sample_;
  double quick_sample_size_ = 0;
};

}  // namespace

codec encode_with_best_codec(byte_view data, level effort, bytes& out) {
  constexpr std::size_t least_size = 128;
  constexpr double hopeless_ratio = 0.99;
  if (effort == level::fast || data.size() < least_size) {
    lz_encode(data, effort, best_isa(), out);
    return codec::lz;
  }
  const rival lz{codec::lz, effort == level::max ? 0.55 : 0.7, 0.97};
  const rival bwt{codec::bwt, 0.4, 0.9};
  const rival delta{codec::delta, 0, 0.95};

  contest codecs{data, effort};
  const content kind = detect(data);
  if (kind == content::text) {
    codecs.enter(codec::bwt);
    codecs.challenge(lz);
  } else if (kind == content::numeric) {
    codecs.enter(codec::delta);
    codecs.challenge(bwt);
    codecs.challenge(lz);
  } else if (kind == content::incompressible) {
    if (codecs.ratio() < hopeless_ratio) {
      codecs.challenge(bwt);
      codecs.challenge(lz);
    }
  } else if (likely_branch_filter(data) != branch_filter::none) {
    codecs.enter(codec::lz);
    codecs.challenge(delta);
  } else {
    codecs.challenge(delta);
    codecs.challenge(bwt);
    codecs.challenge(lz);
  }
  return codecs.finish(out);
}

}  // namespace pleat::detail
