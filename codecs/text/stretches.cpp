// Text has few distinct stretches: they are about the size of syllables. Finding those with a hash
// table and sorting only them takes a fraction of the time of the two passes of induction with
// which the textbook sorts them all.

#include "text/stretches.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <numeric>

#include <xxhash.h>

#include "entropy/bits.hpp"
#include "scratch.hpp"

namespace pleat::detail {
namespace {

/// A stretch includes the first byte of the next valley.
struct stretch {
  /// The first bytes as a big-endian number. Of two stretches that agree as far as the shorter
  /// goes, the shorter rises where the other falls and so sorts later: hence the padding is ones.
  std::uint64_t head;
  std::uint32_t start;
  std::uint32_t length;
};

constexpr std::uint32_t head_size = sizeof(std::uint64_t);

std::uint64_t head_of(byte_view text, std::uint32_t start, std::uint32_t length) {
  std::uint64_t head = 0;
  if (start + head_size <= text.size()) [[likely]] {
    head = load_le<std::uint64_t>(&text[start]);
  } else {
    for (std::size_t at = text.size(); at-- > start;) {
      head = head << 8 | text[at];
    }
  }
  return swap_bytes(head) | UINT64_MAX >> 1 >> (8 * std::min(length, head_size) - 1);
}

class stretch_set {
 public:
  explicit stretch_set(byte_view text) : text_{text} { make_slots(); }

  /// A short stretch's key is all of it, and its length. A longer one's is a hash. None is zero.
  [[nodiscard]] PLEAT_INLINE std::uint64_t key_of(std::uint32_t start, std::uint32_t length) const {
    if (length < head_size && start + head_size <= text_.size()) [[likely]] {
      return low_bits(load_le<std::uint64_t>(&text_[start]), 8 * length) << 8 | length;
    }
    return XXH3_64bits(&text_[start], length) | is_hashed;
  }

  PLEAT_INLINE void expect(std::uint64_t key) const { __builtin_prefetch(&slots_[home_of(key)]); }

  /// The stretch's place in `distinct`. There is no long search: a stretch that finds no free slot
  /// is listed again each time, and the sort finds the copies equal.
  PLEAT_INLINE std::uint32_t add(std::uint64_t key, std::uint32_t start, std::uint32_t length) {
    const std::size_t home = home_of(key);
    for (std::size_t probe = 0; probe < most_probes; ++probe) {
      const slot& known = slots_[home ^ probe];
      if (known.key == key && ((key & is_hashed) == 0 || holds(known, start, length))) [[likely]] {
        return known.place;
      }
    }
    return add_new(key, start, length);
  }

  std::vector<stretch> distinct;

 private:
  static constexpr std::uint64_t is_hashed = 0x80;
  static constexpr std::size_t most_probes = 4;
  /// Noise would fill any table, and has few copies to find.
  static constexpr unsigned most_bits = 20;

  struct slot {
    std::uint64_t key;
    std::uint32_t place;
    std::uint32_t start;
  };

  [[nodiscard]] PLEAT_INLINE std::size_t home_of(std::uint64_t key) const {
    constexpr std::uint64_t multiplier = 0x9E3779B97F4A7C15;
    return key * multiplier >> (64 - bits_);
  }

  [[nodiscard]] bool holds(const slot& known, std::uint32_t start, std::uint32_t length) const {
    return distinct[known.place].length == length &&
           std::memcmp(&text_[known.start], &text_[start], length) == 0;
  }

  std::uint32_t add_new(std::uint64_t key, std::uint32_t start, std::uint32_t length) {
    const auto place = static_cast<std::uint32_t>(distinct.size());
    distinct.push_back({head_of(text_, start, length), start, length});
    insert({key, place, start});
    if (distinct.size() * 2 > slots_.span().size() && bits_ < most_bits) {
      const scratch<slot> old = std::move(slots_);
      bits_ = std::min(bits_ + 2, most_bits);
      make_slots();
      for (const slot& known : old.span()) {
        if (known.key != 0) {
          insert(known);
        }
      }
    }
    return place;
  }

  void make_slots() {
    slots_ = scratch<slot>{std::size_t{1} << bits_};
    std::ranges::fill(slots_.span(), slot{});
  }

  void insert(const slot& next) {
    const std::size_t home = home_of(next.key);
    for (std::size_t probe = 0; probe < most_probes; ++probe) {
      if (slots_[home ^ probe].key == 0) {
        slots_[home ^ probe] = next;
        return;
      }
    }
  }

  byte_view text_;
  /// Prose has a distinct stretch for every 50 bytes or so.
  unsigned bits_ = std::max(8U, bit_length(text_.size() / 64));
  scratch<slot> slots_{0};
};

struct sort_key {
  std::uint64_t head;
  std::uint32_t place;
};

/// A radix sort, from the lowest byte up.
void sort_by_head(std::span<sort_key> keys) {
  const scratch<sort_key> room{keys.size()};
  std::span<sort_key> moved = room.span();
  for (unsigned shift = 0; shift < 64; shift += 8) {
    std::array<std::uint32_t, 256> cursors{};
    for (const sort_key& key : keys) {
      ++cursors[key.head >> shift & 0xFF];
    }
    std::exclusive_scan(cursors.begin(), cursors.end(), cursors.begin(), 0U);
    for (const sort_key& key : keys) {
      moved[cursors[key.head >> shift & 0xFF]++] = key;
    }
    std::swap(keys, moved);
  }
}

/// The rank of each stretch. The last one ends the text, so it sorts before any that it begins.
std::vector<std::uint32_t> rank_stretches(byte_view text, std::span<const stretch> stretches) {
  const auto last = static_cast<std::uint32_t>(stretches.size() - 1);
  const auto before = [&](const sort_key& a, const sort_key& b) {
    const stretch& left = stretches[a.place];
    const stretch& right = stretches[b.place];
    const int order =
        std::memcmp(&text[left.start], &text[right.start], std::min(left.length, right.length));
    if (order != 0) {
      return order < 0;
    }
    return b.place != last && (a.place == last || left.length > right.length);
  };
  std::vector<sort_key> keys(last);
  for (std::uint32_t place = 0; place < last; ++place) {
    keys[place] = {stretches[place].head, place};
  }
  sort_by_head(keys);
  for (auto first = keys.begin(); first != keys.end();) {
    const auto end = std::find_if(first, keys.end(),
                                  [&](const sort_key& key) { return key.head != first->head; });
    std::sort(first, end, before);
    first = end;
  }
  const sort_key ending{0, last};
  keys.insert(std::lower_bound(keys.begin(), keys.end(), ending, before), ending);
  std::vector<std::uint32_t> ranks(keys.size());
  for (std::size_t at = 1; at < keys.size(); ++at) {
    const sort_key& key = keys[at];
    const sort_key& previous = keys[at - 1];
    const bool is_copy = key.head == previous.head && key.place != last && !before(previous, key);
    ranks[key.place] = ranks[previous.place] + (is_copy ? 0 : 1);
  }
  return ranks;
}

}  // namespace

std::size_t name_stretches(byte_view text, std::span<const std::uint32_t> valleys,
                           std::span<std::uint32_t> names) {
  stretch_set seen{text};
  constexpr std::size_t batch_size = 64;
  std::array<std::uint64_t, batch_size> keys{};
  const auto length_at = [&](std::size_t index) { return valleys[index + 1] - valleys[index] + 1; };
  for (std::size_t first = 0; first + 1 < valleys.size(); first += batch_size) {
    const std::size_t end = std::min(first + batch_size, valleys.size() - 1);
    for (std::size_t index = first; index < end; ++index) {
      keys[index - first] = seen.key_of(valleys[index], length_at(index));
      seen.expect(keys[index - first]);
    }
    for (std::size_t index = first; index < end; ++index) {
      names[index] = seen.add(keys[index - first], valleys[index], length_at(index));
    }
  }
  names.back() = static_cast<std::uint32_t>(seen.distinct.size());
  seen.distinct.push_back(
      {0, valleys.back(), static_cast<std::uint32_t>(text.size() - valleys.back())});
  const std::vector<std::uint32_t> ranks = rank_stretches(text, seen.distinct);
  for (std::uint32_t& name : names) {
    name = ranks[name];
  }
  return std::ranges::max(ranks) + std::size_t{1};
}

}  // namespace pleat::detail
