// In a picture of one bit to a pixel, every bit of a byte is as likely to be set as any other, and
// one bit leads to the next in the same way wherever in a byte they are. Text, code and numbers all
// favour some bits. Compressed data favours none, but in it no bit says anything of the next.
// A halftone screen does favour some bits, but it gives itself away by darkening a dot at a time.

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "bilevel/bilevel.hpp"
#include "bilevel/raster.hpp"
#include "estimate.hpp"

namespace pleat::detail {
namespace bilevel {
namespace {

class bit_census {
 public:
  void add(byte_view window) {
    std::uint8_t last = 0;
    for (const std::uint8_t byte : window) {
      ++counts_[byte];
      const bool steps = byte != last && !is_flat(byte) && !is_flat(last);
      steps_ += steps ? 1 : 0;
      shadings_ += steps && ((byte & last) == byte || (byte & last) == last) ? 1 : 0;
      last = byte;
    }
  }

  /// The bytes that have both colours.
  [[nodiscard]] std::uint32_t ink() const {
    return std::accumulate(counts_.begin() + 1, counts_.end() - 1, 0U);
  }

  [[nodiscard]] bool is_like_pixels() const {
    if (steps_ * 8 > ink() && shadings_ * 16 > steps_ * 15) {
      return true;
    }
    // Each of the seven pairs of neighbours in a byte is one of four patterns.
    std::array<std::array<std::uint32_t, 4>, 7> pairs{};
    std::array<std::uint32_t, 4> all{};
    for (unsigned byte = 0; byte < counts_.size(); ++byte) {
      for (unsigned place = 0; place < pairs.size() && counts_[byte] > 0; ++place) {
        pairs[place][byte >> place & 3] += counts_[byte];
        all[byte >> place & 3] += counts_[byte];
      }
    }
    float by_place = 0;
    for (const auto& patterns : pairs) {
      by_place += entropy_bits(patterns);
    }
    const float together = entropy_bits(all);
    const float apart = 2 * entropy_bits(std::array{all[0] + all[1], all[2] + all[3]});
    const auto inked = static_cast<float>(ink());
    const float favouritism = (together - by_place) / inked;
    const float dependence = (apart - together) / inked;
    return favouritism < 0.15F + 24 / inked && dependence > 0.1F && dependence > favouritism;
  }

 private:
  std::array<std::uint32_t, 256> counts_{};
  unsigned steps_ = 0;     ///< From one byte with ink to a different one.
  unsigned shadings_ = 0;  ///< Those that only set bits, or only clear them.
};

}  // namespace
}  // namespace bilevel

bool looks_like_bilevel(byte_view data) {
  constexpr std::size_t window = 512;
  constexpr std::size_t most_windows = 96;
  constexpr std::uint32_t ink_for_a_vote = 512;
  constexpr std::uint32_t least_ink = 48;
  const std::size_t windows = (data.size() + window - 1) / window;
  const std::size_t count = std::min(windows, most_windows);
  bilevel::bit_census census;
  std::size_t in_vote = 0;
  std::size_t for_pixels = 0;
  std::size_t voters = 0;
  for (std::size_t index = 0; index < count; ++index) {
    const byte_view rest = data.subspan(scatter(index, count, windows) * window);
    const byte_view part = rest.first(std::min(window, rest.size()));
    // A few bytes may be only the padding at the ends of blank rows.
    if (std::ssize(part) - std::ranges::count_if(part, bilevel::is_flat) > 8) {
      census.add(part);
      ++in_vote;
    }
    if (census.ink() >= (index + 1 < count ? ink_for_a_vote : least_ink)) {
      for_pixels += census.is_like_pixels() ? in_vote : 0;
      voters += std::exchange(in_vote, 0);
      census = {};
    }
  }
  return 3 * for_pixels > voters;
}

}  // namespace pleat::detail
