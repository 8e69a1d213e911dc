// Three passes. A cheap one probes the data at intervals, and cuts it where the layout so far stops
// fitting. The second holds a trial of layouts for each part of a stretch, which shows the changes
// that differences cannot, as from one channel of sound to two. The third cuts where rows change.

#include "numeric/search/regions.hpp"

#include <algorithm>

#include "numeric/search/choose_layout.hpp"
#include "numeric/search/find_geometry.hpp"
#include "numeric/search/find_layout.hpp"

namespace pleat::detail {
namespace {

constexpr std::size_t probe_size = 2048;
constexpr std::size_t probe_interval = 32 << 10;
constexpr std::size_t trial_interval = 1 << 20;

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

/// The same within `reach` of `guess`, by halving the range with real trials.
std::size_t find_cut_by_trial(byte_view data, std::size_t guess, std::size_t reach,
                              const layout& before, const layout& after, isa cpu) {
  constexpr std::size_t sample_size = 3 * probe_size;
  for (reach /= 2; reach >= sample_size; reach /= 2) {
    const std::size_t at = guess - sample_size / 2;
    const auto ratio_in = [&](const layout& form) {
      return trial_ratio(data.subspan(at, sample_size), form.moved(static_cast<std::ptrdiff_t>(at)),
                         cpu);
    };
    guess = ratio_in(before) < ratio_in(after) ? guess + reach : guess - reach;
  }
  return guess;
}

/// A stretch and its layout, as seen from the start of the data.
struct laid_out {
  std::size_t end;
  std::optional<layout> form;
};

std::optional<layout> moved(const std::optional<layout>& form, std::ptrdiff_t distance) {
  return form ? std::optional{form->moved(distance)} : std::nullopt;
}

std::vector<laid_out> find_layouts(byte_view data, isa cpu) {
  std::vector<laid_out> found;
  for (std::size_t start = 0; const std::size_t end : find_ends(data, cpu)) {
    for (std::optional<layout> last; start < end;) {
      const std::size_t size = (end - start) / ((end - start - 1) / trial_interval + 1);
      const auto distance = static_cast<std::ptrdiff_t>(start);
      std::optional<layout> form =
          moved(choose_layout(data.subspan(start, size), moved(last, distance), cpu), -distance);
      if (!found.empty() && form == found.back().form) {
        found.pop_back();
      } else if (last && form) {
        found.back().end = find_cut_by_trial(data, start, size / 2, *last, *form, cpu);
      }
      start += size;
      last = form;
      found.push_back({start, std::move(form)});
    }
  }
  return found;
}

/// Appends a region for each grid in `data`.
void add_grids(byte_view data, layout form, isa cpu, std::vector<region>& regions) {
  const std::size_t tail = (data.size() - form.lead) % form.record_size();
  for (const auto& [records, shape] : find_grids(columns_of(data, form), cpu)) {
    regions.push_back({form.lead + records * form.record_size(), form, shape});
    form.lead = 0;
  }
  regions.back().size += tail;
}

std::vector<region> regions_of(byte_view data, std::span<const laid_out> stretches, isa cpu) {
  std::vector<region> regions;
  for (std::size_t start = 0; const auto& [end, whole] : stretches) {
    while (start < end) {
      const std::size_t size = (end - start) / ((end - start - 1) / max_region_size + 1);
      const std::optional<layout> form = moved(whole, static_cast<std::ptrdiff_t>(start));
      if (form && form->record_count(size) > 0) {
        add_grids(data.subspan(start, size), *form, cpu, regions);
      } else {
        regions.push_back({size, std::nullopt});
      }
      start += size;
    }
  }
  return regions;
}

}  // namespace

std::vector<region> find_regions(byte_view data, isa cpu) {
  return regions_of(data, find_layouts(data, cpu), cpu);
}

std::vector<region> find_regions(byte_view data, const layout& form, isa cpu) {
  return regions_of(data, std::array{laid_out{data.size(), form}}, cpu);
}

}  // namespace pleat::detail
