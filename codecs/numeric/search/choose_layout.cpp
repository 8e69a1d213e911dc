#include "numeric/search/choose_layout.hpp"

#include <algorithm>
#include <cmath>

#include "estimate.hpp"
#include "lz/engines.hpp"
#include "numeric/search/encode_records.hpp"
#include "numeric/search/find_geometry.hpp"
#include "numeric/search/find_layout.hpp"

namespace pleat::detail {
namespace {

constexpr std::size_t trial_piece_size = 4096;
/// With fewer, the cost of starting each plane would decide a trial.
constexpr std::size_t trial_piece_records = 512;
/// About what a plane takes however short it is.
constexpr double plane_overhead = 80;

/// Where to take `count` pieces of `size` bytes so as to miss the flat stretches, which tell
/// nothing.
std::vector<std::size_t> lively_places(byte_view data, std::size_t count, std::size_t size) {
  constexpr std::size_t tries = 4;
  constexpr std::size_t lag = 24;
  std::vector<std::size_t> places;
  for (std::size_t index = 0; index < count; ++index) {
    std::pair<std::size_t, std::size_t> best{0, 0};
    for (std::size_t attempt = 0; attempt < tries; ++attempt) {
      const std::size_t at =
          scatter(index * tries + attempt, count * tries, data.size() - size + 1);
      std::size_t changes = 0;
      for (std::size_t byte = at + lag; byte < at + size; ++byte) {
        changes += data[byte] != data[byte - lag] ? 1 : 0;
      }
      best = std::max(best, {std::min(changes, size / 2), at});
    }
    places.push_back(best.second);
  }
  return places;
}

/// Joins pieces of `data`, cut so that records of `record_size` bytes stay in step across the
/// joins.
bytes join_pieces(byte_view data, std::span<const std::size_t> places, std::size_t size,
                  std::size_t record_size) {
  bytes joined;
  for (const std::size_t at : places) {
    put_bytes(joined, data.subspan(at - at % record_size, size - size % record_size));
  }
  return joined;
}

/// The other byte order of a single field, around the same high byte. The low bytes of a decimal
/// repeat, and can look steadier than the bytes that really follow its exponent.
layout mirrored(const layout& form) {
  const auto [width, big_endian] = form.fields[0];
  return {(form.lead + (big_endian ? 1 : width - 1)) % width, {{width, !big_endian}}};
}

/// A float that fills the record, found by its top byte, which is much the same in all everyday
/// magnitudes. Differences would take one with a short fraction for a narrower number and padding.
std::optional<layout> everyday_float(byte_view sample, unsigned width) {
  std::optional<layout> best;
  std::ptrdiff_t best_votes = std::ssize(sample) / width / 4;
  for (std::size_t top = 0; top < width; ++top) {
    std::ptrdiff_t votes = 0;
    for (std::size_t at = top; at < sample.size(); at += width) {
      const unsigned exponent = sample[at] & 0x7F;
      votes += exponent >= 0x38 && exponent < 0x4C ? 1 : (exponent != 0 ? -1 : 0);
    }
    if (votes > best_votes) {
      best_votes = votes;
      best = {top, {{width, true}}};
    }
  }
  return best;
}

struct candidates {
  std::size_t likeliest_record_size;
  std::vector<layout> layouts;  ///< In order of size of record.
};

candidates likely_layouts(byte_view data, isa cpu) {
  constexpr std::size_t pieces = 8;
  const std::size_t size = std::min<std::size_t>(data.size(), 1024);
  const std::vector<std::size_t> places =
      lively_places(data, std::min(pieces, data.size() / size), size);
  std::vector<std::size_t> sizes = likely_record_sizes(join_pieces(data, places, size, 1), 2, cpu);
  // Channels that are alike hide the true size behind half of it, and rows behind a multiple.
  const std::size_t first = sizes[0];
  if (first <= 8 && 32 * first <= data.size()) {
    sizes.push_back(2 * first);
  }
  for (const std::size_t width : {8, 4, 3, 2, 1}) {
    if (first % width == 0 && first > width) {
      sizes.push_back(width);
      break;
    }
  }
  std::ranges::sort(sizes);
  std::vector<layout> layouts;
  const auto add = [&](layout form) {
    if (std::ranges::count(layouts, form) == 0 && form.record_count(data.size()) > 0) {
      layouts.push_back(std::move(form));
    }
  };
  std::optional<layout> channel;
  for (const std::size_t record_size : sizes) {
    const bytes sample = join_pieces(data, places, size, record_size);
    const layout freely = cut_into_fields(sample, record_size);
    add(freely);
    // A channel that suits the samples one by one is likely to suit them in twos or threes.
    if (channel && record_size <= 3 * channel->record_size() &&
        record_size % channel->record_size() == 0) {
      add({channel->lead, std::vector(record_size / channel->record_size(), channel->fields[0])});
    }
    if (freely.fields.size() == 1 && record_size > 1) {
      channel = freely;
    }
    // Differences undersell floats that are decimals or have few distinct values.
    for (const unsigned width : {4, 8}) {
      if (record_size == width || (record_size == first && record_size % width == 0)) {
        const layout form = cut_into_fields(sample, record_size, width);
        add(form);
        if (record_size == width) {
          add(mirrored(form));
          if (const std::optional<layout> number = everyday_float(sample, width)) {
            add(*number);
            add(mirrored(*number));
          }
        }
      }
    }
    if (record_size <= 4 || record_size == first) {
      add(cut_into_fields(sample, record_size, 1));
    }
  }
  return {first, std::move(layouts)};
}

/// The samples that there are to code for each byte.
double density(const layout& form) {
  const auto wide = std::ranges::count(form.fields, 8U, &field::width);  // Up to two planes each.
  return static_cast<double>(form.fields.size() + wide) / static_cast<double>(form.record_size());
}

/// Spares the slowest trials, those of single bytes, where their differences are far worse than
/// another layout's. Wider fields stay: differences undersell a float, or a number with few values.
void drop_hopeless(std::vector<layout>& layouts, byte_view data,
                   std::span<const std::size_t> places, std::size_t size) {
  const auto cost_of = [&](const layout& form) {
    return difference_cost(join_pieces(data, places, size / 4, form.record_size()), form);
  };
  std::vector<double> costs(layouts.size());
  std::ranges::transform(layouts, costs.begin(), cost_of);
  const double bar = 1.3 * std::ranges::min(costs) + 0.5;
  for (std::size_t index = layouts.size(); index-- > 0;) {
    if (costs[index] > bar && density(layouts[index]) == 1) {
      layouts.erase(layouts.begin() + static_cast<std::ptrdiff_t>(index));
    }
  }
}

}  // namespace

double trial_ratio(byte_view sample, const layout& form, isa cpu) {
  bytes coded;
  encode_records(sample, form, find_geometry(columns_of(sample, form), cpu), care::trial, cpu,
                 coded);
  const auto size = static_cast<double>(coded.size());
  const double overhead = plane_overhead * static_cast<double>(form.fields.size());
  return std::max(size - overhead, size / 2) / static_cast<double>(sample.size());
}

std::optional<layout> choose_layout(byte_view data, const std::optional<layout>& incumbent,
                                    isa cpu) {
  constexpr std::size_t least_size = 64;
  // A small sample undersells the model, wide fields the most. They are also the fastest to code.
  constexpr double zstd_handicap = 1.25;
  constexpr double density_toll = 0.16;
  // The sample seldom has rows, so it cannot tell what they add to the right size of record.
  constexpr double other_size_handicap = 1.05;
  constexpr double incumbent_bonus = 0.96;
  // A larger record must be clearly better.
  constexpr double margin = 0.99;
  if (data.size() < least_size) {
    return std::nullopt;
  }
  auto [likeliest_size, layouts] = likely_layouts(data, cpu);
  std::size_t size = trial_piece_size;
  for (const layout& form : layouts) {
    size = std::max(size, form.fields.size() * trial_piece_records);
  }
  size = std::min(size, data.size());
  const std::vector<std::size_t> places =
      lively_places(data, std::clamp<std::size_t>(data.size() / size / 16, 1, 4), size);
  drop_hopeless(layouts, data, places, size);
  if (incumbent && std::ranges::count(layouts, *incumbent) == 0 && size >= trial_piece_size) {
    layouts.push_back(*incumbent);
  }
  const bytes plain = join_pieces(data, places, size, 1);
  double best_ratio = zstd_handicap * static_cast<double>(zstd_size(plain, zstd_effort::quick)) /
                      static_cast<double>(plain.size());
  std::optional<layout> best;
  for (layout& form : layouts) {
    const bytes sample = join_pieces(data, places, size, form.record_size());
    const double overhead =
        plane_overhead * static_cast<double>(form.fields.size()) / static_cast<double>(data.size());
    const double ratio = (trial_ratio(sample, form, cpu) + overhead) *
                         (1 + density_toll * density(form)) *
                         (form.record_size() == likeliest_size ? 1 : other_size_handicap) *
                         (form == incumbent ? incumbent_bonus : 1);
    if (ratio < best_ratio * margin) {
      best_ratio = ratio;
      best = std::move(form);
    }
  }
  return best;
}

}  // namespace pleat::detail
