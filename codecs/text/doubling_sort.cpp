// A suffix's rank is the first row of those that it is still tied with. Each round sorts the ties
// by the rank of what follows the part known to be equal, and so doubles that part.

#include "text/doubling_sort.hpp"

#include <algorithm>
#include <utility>

#include "scratch.hpp"

namespace pleat::detail {
namespace {

/// A suffix's position, under the key by which it is being sorted.
using keyed_suffix = std::uint64_t;

constexpr std::uint32_t key_in(keyed_suffix suffix) {
  return static_cast<std::uint32_t>(suffix >> 32);
}

struct tie {
  std::uint32_t row;
  std::uint32_t size;
};

void sort_tie(keyed_suffix* first, std::size_t size) {
  if (size > 2) {
    std::sort(first, first + size,
              [](keyed_suffix a, keyed_suffix b) { return a >> 32 < b >> 32; });
    return;
  }
  const keyed_suffix both = first[0] ^ first[1];
  first[0] = std::min(first[0], first[1]);
  first[1] = first[0] ^ both;
}

}  // namespace

void sort_suffixes_by_doubling(std::span<const std::uint32_t> names, std::size_t name_count,
                               std::span<std::uint32_t> order) {
  const auto size = static_cast<std::uint32_t>(names.size());
  const scratch<std::uint32_t> ranks{size};
  scratch<tie> ties{size / 2 + 1};
  std::size_t tie_count = 0;
  {
    const scratch<tie> buckets{name_count};
    std::ranges::fill(buckets.span(), tie{});
    for (const std::uint32_t name : names) {
      ++buckets[name].size;
    }
    for (std::uint32_t row = 0; tie & bucket : buckets.span()) {
      bucket.row = std::exchange(row, row + bucket.size);
      ties[tie_count] = bucket;
      tie_count += bucket.size > 1 ? 1 : 0;
    }
    for (std::uint32_t at = 0; at < size; ++at) {
      tie& bucket = buckets[names[at]];
      ranks[at] = bucket.row;
      order[bucket.row + --bucket.size] = at;
    }
  }

  // The tied suffixes lie side by side, so that the loads of their keys overlap.
  const scratch<keyed_suffix> tied{size - name_count + tie_count};
  std::size_t tied_count = 0;
  for (const tie next : ties.span().first(tie_count)) {
    for (const std::uint32_t at : order.subspan(next.row, next.size)) {
      tied[tied_count++] = at;
    }
  }
  scratch<tie> still_tied{size / 2 + 1};
  for (std::size_t known = 1; tie_count > 0; known *= 2, std::swap(ties, still_tied)) {
    for (keyed_suffix& suffix : tied.span().first(std::exchange(tied_count, 0))) {
      const auto at = static_cast<std::uint32_t>(suffix);
      suffix = keyed_suffix{at + known < size ? ranks[at + known] + 1 : 0} << 32 | at;
    }
    keyed_suffix* members = tied.data();
    for (const tie next : ties.span().first(std::exchange(tie_count, 0))) {
      sort_tie(members, next.size);
      for (std::uint32_t index = 0, first = 0; index < next.size; ++index) {
        const keyed_suffix suffix = members[index];
        const bool is_last = index + 1 == next.size || key_in(members[index + 1]) != key_in(suffix);
        const auto at = static_cast<std::uint32_t>(suffix);
        ranks[at] = next.row + first;
        order[next.row + index] = at;
        tied[tied_count] = at;
        tied_count += is_last && index == first ? 0 : 1;
        still_tied[tie_count] = {next.row + first, index + 1 - first};
        tie_count += is_last && index > first ? 1 : 0;
        first = is_last ? index + 1 : first;
      }
      members += next.size;
    }
  }
}

}  // namespace pleat::detail
