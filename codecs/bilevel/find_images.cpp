// The data is taken a window at a time. While the stride in use plainly fits, nothing is searched.
// Where it does not, the likely ones get a trial, and a clear winner starts a new image at the
// place that suits both best. A PBM header is a short cut, for icons too small to have statistics.

#include "bilevel/find_images.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>
#include <string_view>
#include <utility>

#include "bilevel/strides.hpp"

namespace pleat::detail::bilevel {
namespace {

class image_finder {
 public:
  image_finder(byte_view data, isa cpu) : data_{data}, cpu_{cpu} {}

  /// Takes the word of a header for the bytes up to `end`.
  void accept(std::size_t stride, std::size_t end) {
    change(stride, done_);
    done_ = end;
  }

  void search(std::size_t end) {
    constexpr std::size_t step = 4096;
    constexpr std::size_t least_ink = 256;
    constexpr std::size_t most_places = 1024;
    constexpr unsigned longest_rest = 16;
    unsigned rest = 0;
    unsigned next_rest = 0;
    for (std::size_t last_start = done_; done_ < end;) {
      const std::size_t start = done_;
      std::vector<std::size_t> places;
      // The last window takes in what would be too little for another.
      while (done_ < end && (places.size() < least_ink || end - done_ < step / 2)) {
        const std::size_t from = std::exchange(done_, std::min(done_ + step, end));
        const std::vector<std::size_t> more = sample_ink(data_, from, done_, most_places);
        places.insert(places.end(), more.begin(), more.end());
      }
      if (places.size() < least_ink / 16 || still_fits(places)) {
        rest = next_rest = 0;
      } else if (rest > 0) {
        --rest;
        continue;
      } else if (const std::size_t stride = best_stride(places); stride != stride_) {
        change(stride, stride_ == 0 ? 0 : best_seam(std::max(last_start, start_), stride));
        next_rest = 0;
      } else {
        // Noise would otherwise be searched in every window.
        rest = std::exchange(next_rest, std::min(2 * next_rest + 1, longest_rest));
      }
      last_start = start;
    }
  }

  std::vector<image> finish() {
    stride_ = std::max(stride_, min_stride);
    change(0, data_.size());
    return std::move(images_);
  }

 private:
  void change(std::size_t stride, std::size_t at) {
    if (stride != stride_ && stride_ != 0 && at > start_) {
      images_.push_back({at - start_, stride_});
      start_ = at;
    }
    stride_ = stride;
  }

  /// Whether the stride is much better than those beside it, and no fraction of it is better yet.
  [[nodiscard]] bool still_fits(std::span<const std::size_t> places) const {
    if (stride_ == 0) {
      return false;
    }
    const auto at = [&](std::size_t stride) { return mismatch(data_, places, stride); };
    const unsigned own = at(stride_);
    const auto is_beaten = [&](std::size_t rows) {
      return stride_ % rows == 0 && at(stride_ / rows) < own;
    };
    return 5 * own <= 3 * std::min(at(stride_ - 1), at(stride_ + 1)) && !is_beaten(2) &&
           !is_beaten(3);
  }

  [[nodiscard]] std::size_t best_stride(std::span<const std::size_t> places) const {
    constexpr float loyalty = 0.85F;
    std::size_t best = stride_;
    float least = stride_ == 0 ? 0 : loyalty * trial_bits(data_, places, stride_);
    for (const std::size_t stride : likely_strides(data_, places, cpu_)) {
      if (const float bits = trial_bits(data_, places, stride); best == 0 || bits < least) {
        least = bits;
        best = stride;
      }
    }
    return best;
  }

  /// The place from `start` on before which the old stride has its greatest lead over the new.
  [[nodiscard]] std::size_t best_seam(std::size_t start, std::size_t stride) const {
    std::size_t best = start;
    std::ptrdiff_t lead = 0;
    std::ptrdiff_t greatest = 0;
    for (const std::size_t at : sample_ink(data_, start, done_, SIZE_MAX)) {
      lead += mismatch(data_, {&at, 1}, stride);
      lead -= mismatch(data_, {&at, 1}, stride_);
      if (lead > greatest) {
        greatest = lead;
        best = at + 1;
      }
    }
    return best;
  }

  byte_view data_;
  isa cpu_;
  std::vector<image> images_;
  std::size_t start_ = 0;   ///< Of the image that is not yet among them.
  std::size_t stride_ = 0;  ///< Of that image; zero until one is found.
  std::size_t done_ = 0;
};

struct pbm_header {
  std::size_t size;
  std::size_t stride;
  std::size_t rows;
};

/// `text` starts with "P4".
std::optional<pbm_header> read_pbm_header(std::string_view text) {
  constexpr std::size_t longest = 256;
  constexpr std::string_view blanks = " \t\r\n";
  text = text.substr(0, longest);
  std::array<std::uint32_t, 2> sides{};
  std::size_t at = 2;
  for (std::uint32_t& side : sides) {
    const std::size_t gap = at;
    at = text.find_first_not_of(blanks, at);
    while (at < text.size() && text[at] == '#') {
      at = text.find_first_not_of(blanks, text.find('\n', at));
    }
    if (at == gap || at >= text.size()) {
      return std::nullopt;
    }
    at = std::from_chars(&text[at], text.data() + text.size(), side).ptr - text.data();
  }
  const std::size_t stride = (std::size_t{sides[0]} + 7) / 8;
  if (stride == 0 || stride > max_stride || sides[1] == 0 || at == text.size()) {
    return std::nullopt;
  }
  return pbm_header{at + 1, stride, sides[1]};
}

}  // namespace

std::vector<image> find_images(byte_view data, isa cpu) {
  // A header is believed this far. Beyond, its stride has to keep fitting.
  constexpr std::size_t trusted_size = 8192;
  const std::string_view text{reinterpret_cast<const char*>(data.data()), data.size()};
  image_finder finder{data, cpu};
  for (std::size_t at = text.find("P4"); at < text.size(); at = text.find("P4", at)) {
    if (const std::optional<pbm_header> header = read_pbm_header(text.substr(at))) {
      finder.search(at);
      at += header->size;
      at = std::min(at + std::min(header->stride * header->rows, trusted_size), text.size());
      finder.accept(std::max(header->stride, min_stride), at);
    } else {
      ++at;
    }
  }
  finder.search(data.size());
  return finder.finish();
}

}  // namespace pleat::detail::bilevel
