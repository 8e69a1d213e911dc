#pragma once

/// How small a codec might make a block, judged without coding all of it.

#include <array>
#include <optional>

#include <pleat/codecs.hpp>

namespace pleat::detail {

/// The ways in which `auto` can code a block: the codecs, and `lz` with plain `zstd -3`.
enum class entrant : std::uint8_t { zstd, lz, bwt, delta, table, bilevel, ppm };

[[nodiscard]] codec codec_of(entrant way);
[[nodiscard]] bytes encode_as(entrant way, byte_view data, level effort);

/// Does its work when first asked, and keeps the results. `data` outlives it.
class size_forecast {
 public:
  explicit size_forecast(byte_view data) : data_{data} {}

  /// Takes note of a real result, which sharpens the forecasts for the others.
  void record(entrant way, std::size_t size);
  [[nodiscard]] bool is_known(entrant way) const;

  /// A size that `way` seldom beats at the default level. Zero if the block is too small to sample.
  [[nodiscard]] double least_size(entrant way);

  /// The size of a sample by `one` over that by `other`. Zero if the block is too small to sample.
  [[nodiscard]] double trial_ratio(entrant one, entrant other);

  /// Whether a noticeable part of the block is a copy of another.
  [[nodiscard]] bool has_repeats();

 private:
  using sizes = std::array<std::optional<double>, static_cast<std::size_t>(entrant::ppm) + 1>;

  [[nodiscard]] byte_view sample();
  [[nodiscard]] double trial(entrant way);
  [[nodiscard]] double freshness();
  [[nodiscard]] double scaled_up(entrant way);
  [[nodiscard]] std::optional<double> beside(entrant way, entrant known);

  byte_view data_;
  bytes sample_;
  sizes results_;
  sizes trials_;
  std::optional<double> freshness_;
};

}  // namespace pleat::detail
