#include "text/induced_sort.hpp"

#include <algorithm>
#include <numeric>

#include "scratch.hpp"
#include "text/doubling_sort.hpp"
#include "text/valleys.hpp"

namespace pleat::detail {
namespace {

using name_view = std::span<const std::uint32_t>;
using place_span = std::span<std::uint32_t>;

/// Set in an entry whose suffix comes just after a rising one. An empty entry is zero, as is the
/// entry of the whole text, which also induces nothing.
constexpr std::uint32_t after_rising = 1U << 31;
constexpr std::size_t prefetch_distance = 24;

class sorter {
 public:
  sorter(name_view names, std::size_t name_count, place_span order)
      : names_{names}, order_{order}, starts_{name_count + 1}, cursors_{name_count} {
    std::ranges::fill(starts_.span(), 0);
    for (const std::uint32_t name : names) {
      ++starts_[name + 1];
    }
    std::partial_sum(starts_.data(), starts_.data() + name_count + 1, starts_.data());
  }

  void sort(isa cpu) {
    const valley_list found{names_, cpu};
    const name_view valleys = found.span();
    const scratch<std::uint32_t> sorted{valleys.size()};
    seed(valleys);
    induce<true>();
    // Only the valleys are left, in the order of their stretches.
    std::size_t count = 0;
    for (const std::uint32_t entry : order_) {
      order_[count] = entry;
      count += static_cast<std::int32_t>(entry) > 0 ? 1 : 0;
    }
    std::ranges::copy(order_.first(count), sorted.data());
    const std::size_t name_count = name_stretches(valleys, sorted.span());
    if (name_count < valleys.size()) {
      // Moving each name down to its valley's number overwrites none that is still to be moved.
      for (std::size_t index = 0; index < valleys.size(); ++index) {
        order_[index] = order_[valleys[index] / 2];
      }
      sort_suffixes(order_.first(valleys.size()), name_count, sorted.span(), cpu);
      for (std::uint32_t& entry : sorted.span()) {
        entry = valleys[entry];
      }
    }
    seed(sorted.span());
    induce<false>();
    for (std::uint32_t& entry : order_) {
      entry &= ~after_rising;
    }
  }

 private:
  /// Empties the array and puts the valleys at the ends of their buckets, keeping their order.
  void seed(name_view valleys) {
    std::ranges::fill(order_, 0);
    std::ranges::copy(starts_.span().subspan(1), cursors_.data());
    for (std::size_t index = valleys.size(); index-- > 0;) {
      order_[--cursors_[names_[valleys[index]]]] = valleys[index];
    }
  }

  template <bool keep_only_valleys>
  void induce() {
    const std::uint32_t* const names = names_.data();
    std::uint32_t* const order = order_.data();
    std::uint32_t* const cursors = cursors_.data();
    const std::size_t size = order_.size();
    const auto place_falling = [&](std::uint32_t at) {
      const std::uint32_t name = names[at];
      order[cursors[name]++] = at | (names[at - (at > 0 ? 1 : 0)] < name ? after_rising : 0);
    };
    std::copy_n(starts_.data(), cursors_.span().size(), cursors);
    place_falling(static_cast<std::uint32_t>(size - 1));
    for (std::size_t row = 0; row < size; ++row) {
      __builtin_prefetch(names +
                         (order[std::min(row + prefetch_distance, size - 1)] & ~after_rising));
      if (const std::uint32_t entry = order[row]; static_cast<std::int32_t>(entry) > 0) {
        if constexpr (keep_only_valleys) {
          order[row] = 0;
        }
        place_falling(entry - 1);
      }
    }
    std::ranges::copy(starts_.span().subspan(1), cursors_.data());
    for (std::size_t row = size; row-- > 0;) {
      __builtin_prefetch(names + (order[row - std::min(row, prefetch_distance)] & ~after_rising));
      if (const std::uint32_t entry = order[row]; entry > after_rising) {
        const std::uint32_t at = entry - after_rising - 1;
        const std::uint32_t name = names[at];
        order[--cursors[name]] = at | (names[at - (at > 0 ? 1 : 0)] <= name ? after_rising : 0);
      }
    }
  }

  /// Leaves each valley's name in the array at half its position, and counts the distinct names.
  std::size_t name_stretches(name_view valleys, name_view sorted) {
    // The last stretch runs off the end, and so is like no other: its length is left as zero.
    for (std::size_t index = 0; index < valleys.size(); ++index) {
      const bool is_last = index + 1 == valleys.size();
      order_[valleys[index] / 2] = is_last ? 0 : valleys[index + 1] - valleys[index] + 1;
    }
    std::uint32_t count = 0;
    std::uint32_t last = 0;
    std::uint32_t last_length = UINT32_MAX;
    for (std::size_t index = 0; index < sorted.size(); ++index) {
      const std::uint32_t ahead = sorted[std::min(index + prefetch_distance, sorted.size() - 1)];
      __builtin_prefetch(&order_[ahead / 2]);
      __builtin_prefetch(&names_[ahead]);
      const std::uint32_t at = sorted[index];
      const std::uint32_t length = order_[at / 2];
      // A stretch has at least three names, and comparing those needs no branch.
      std::uint32_t differs = length ^ last_length;
      if (length != 0 && last_length != 0) {
        for (std::uint32_t step = 0; step < 3; ++step) {
          differs |= names_[at + step] ^ names_[last + step];
        }
        for (std::uint32_t step = 3; step < (differs == 0 ? length : 0); ++step) {
          differs = names_[at + step] ^ names_[last + step];
        }
      }
      count += differs != 0 ? 1 : 0;
      order_[at / 2] = count - 1;
      last = at;
      last_length = length;
    }
    return count;
  }

  name_view names_;
  place_span order_;
  scratch<std::uint32_t> starts_;
  scratch<std::uint32_t> cursors_;
};

}  // namespace

void sort_suffixes(name_view names, std::size_t name_count, place_span order, isa cpu) {
  if (name_count * 2 > names.size()) {
    sort_suffixes_by_doubling(names, name_count, order);
  } else {
    sorter{names, name_count, order}.sort(cpu);
  }
}

}  // namespace pleat::detail
