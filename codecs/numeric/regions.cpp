// Two passes. A cheap one probes the data at intervals, and cuts it where the layout so far stops
// fitting. Then for each stretch a few likely layouts are really coded, on a sample, and the
// smallest wins.

#include "numeric/regions.hpp"

#include <algorithm>
#include <cmath>

#include "estimate.hpp"
#include "lz/engines.hpp"
#include "numeric/find_layout.hpp"
#include "numeric/records.hpp"

namespace pleat::detail {
namespace {

constexpr std::size_t probe_size = 2048;
constexpr std::size_t trial_piece_size = 4096;
/// With fewer, the cost of starting each plane would decide a trial.
constexpr std::size_t trial_piece_records = 512;
constexpr std::size_t probe_interval = 32 << 10;

/// A layout found at `at`, as seen from the start of the data.
layout probe(byte_view data, std::size_t at, isa cpu) {
  const byte_view sample = data.subspan(at, probe_size);
  return cut_into_fields(sample, likely_record_sizes(sample, 1, cpu)[0])
      .moved(-static_cast<std::ptrdiff_t>(at));
}

double cost_at(byte_view data, std::size_t at, const layout& form) {
  return difference_cost(data.subspan(at, probe_size), form.moved(static_cast<std::ptrdiff_t>(at)));
}

/// The place from `low` to `high` that best divides what fits `before` from what fits `after`.
std::size_t find_cut(byte_view data, std::size_t low, std::size_t high, const layout& before,
                     const layout& after) {
  std::size_t best = low;
  double balance = 0;
  double best_balance = 0;
  for (std::size_t at = low; at < high; at += probe_size) {
    balance += cost_at(data, at, before) - cost_at(data, at, after);
    if (balance <= best_balance) {
      best_balance = balance;
      best = at + probe_size;
    }
  }
  return best;
}

/// Where each stretch ends.
std::vector<std::size_t> find_ends(byte_view data, isa cpu) {
  std::vector<std::size_t> ends;
  if (data.size() >= 2 * probe_interval) {
    const auto beats = [&](const layout& rival, const layout& current, std::size_t at) {
      return cost_at(data, at, rival) < 0.9 * cost_at(data, at, current) - 0.2;
    };
    layout current = probe(data, 0, cpu);
    for (std::size_t at = probe_interval; at + probe_interval <= data.size();
         at += probe_interval) {
      const layout rival = probe(data, at, cpu);
      if (beats(rival, current, at) && beats(rival, current, at + probe_interval / 3) &&
          beats(rival, current, at + probe_interval * 2 / 3)) {
        const std::size_t last = ends.empty() ? 0 : ends.back();
        const std::size_t cut = find_cut(data, at - probe_interval, at, current, rival);
        if (cut > last) {
          ends.push_back(cut);
        }
        current = rival;
      }
    }
  }
  ends.push_back(data.size());
  return ends;
}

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

std::vector<layout> likely_layouts(byte_view data, isa cpu) {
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
  for (const std::size_t record_size : sizes) {
    const bytes sample = join_pieces(data, places, size, record_size);
    add(cut_into_fields(sample, record_size));
    // Differences undersell floats that are decimals or have few distinct values.
    for (const unsigned width : {4, 8}) {
      if (record_size == width || (record_size == first && record_size % width == 0)) {
        const layout form = cut_into_fields(sample, record_size, width);
        add(form);
        if (record_size == width) {
          add(mirrored(form));
        }
      }
    }
    if (record_size <= 4 || record_size == first) {
      add(cut_into_fields(sample, record_size, 1));
    }
  }
  return layouts;
}

/// The samples that there are to code for each byte.
double density(const layout& form) {
  const auto wide = std::ranges::count(form.fields, 8U, &field::width);  // Up to two planes each.
  return static_cast<double>(form.fields.size() + wide) / static_cast<double>(form.record_size());
}

std::optional<layout> choose_layout(byte_view data, isa cpu) {
  constexpr std::size_t least_size = 64;
  // A small sample undersells the model, wide fields the most. They are also the fastest to code.
  constexpr double zstd_handicap = 1.25;
  constexpr double density_toll = 0.16;
  // Layouts come in order of size of record, and a larger one must be clearly better.
  constexpr double margin = 0.99;
  if (data.size() < least_size) {
    return std::nullopt;
  }
  std::vector<layout> layouts = likely_layouts(data, cpu);
  std::size_t size = trial_piece_size;
  for (const layout& form : layouts) {
    size = std::max(size, form.fields.size() * trial_piece_records);
  }
  size = std::min(size, data.size());
  const std::vector<std::size_t> places =
      lively_places(data, std::clamp<std::size_t>(data.size() / size / 16, 1, 4), size);
  const auto ratio_of = [](std::size_t coded, const bytes& sample) {
    return static_cast<double>(coded) / static_cast<double>(sample.size());
  };
  const bytes plain = join_pieces(data, places, size, 1);
  double best_ratio = zstd_handicap * ratio_of(zstd_size(plain, zstd_effort::quick), plain);
  std::optional<layout> best;
  for (layout& form : layouts) {
    const bytes sample = join_pieces(data, places, size, form.record_size());
    bytes coded;
    encode_records(sample, form, care::trial, cpu, coded);
    const double ratio = ratio_of(coded.size(), sample) * (1 + density_toll * density(form));
    if (ratio < best_ratio * margin) {
      best_ratio = ratio;
      best = std::move(form);
    }
  }
  return best;
}

}  // namespace

std::vector<region> find_regions(byte_view data, isa cpu) {
  std::vector<region> regions;
  for (std::size_t start = 0; const std::size_t end : find_ends(data, cpu)) {
    while (start < end) {
      const std::size_t size = (end - start) / ((end - start - 1) / max_region_size + 1);
      std::optional<layout> form = choose_layout(data.subspan(start, size), cpu);
      start += size;
      if (!regions.empty() && regions.back().size + size <= max_region_size) {
        region& last = regions.back();
        if (form ==
            (last.form ? last.form->moved(static_cast<std::ptrdiff_t>(last.size)) : last.form)) {
          last.size += size;
          continue;
        }
      }
      regions.push_back({size, std::move(form)});
    }
  }
  return regions;
}

}  // namespace pleat::detail
