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

PLEAT_INLINE bool same(byte_view text, const stretch& a, const stretch& b) {
  return a.head == b.head && a.length == b.length &&
         (a.length <= head_size || std::memcmp(&text[a.start], &text[b.start], a.length) == 0);
}

class stretch_set {
 public:
  explicit stretch_set(byte_view text) : text_{text}, slots_(std::size_t{1} << bits_) {}

  /// The stretch's place in `distinct`.
  std::uint32_t add(const stretch& next) {
    std::uint32_t* const slot = find(next);
    if (slot != nullptr && *slot != 0) [[likely]] {
      return *slot - 1;
    }
    distinct.push_back(next);
    if (slot != nullptr) {
      *slot = static_cast<std::uint32_t>(distinct.size());
    }
    if (distinct.size() * 4 > slots_.size()) {
      grow();
    }
    return static_cast<std::uint32_t>(distinct.size() - 1);
  }

  std::vector<stretch> distinct;

 private:
  [[nodiscard]] PLEAT_INLINE std::size_t hash(const stretch& of) const {
    constexpr std::uint64_t multiplier = 0x9E3779B97F4A7C15;
    const std::uint64_t whole = of.length <= head_size ? (of.head ^ of.head >> 29) * multiplier
                                                       : XXH3_64bits(&text_[of.start], of.length);
    return whole >> (64 - bits_);
  }

  /// The stretch's slot, or an empty one. Text made to collide gets null rather than a long search;
  /// its stretches are then listed more than once, and the sort finds them equal.
  [[nodiscard]] PLEAT_INLINE std::uint32_t* find(const stretch& wanted) {
    constexpr std::size_t most_probes = 4;
    const std::size_t home = hash(wanted);
    for (std::size_t probe = 0; probe < most_probes; ++probe) {
      std::uint32_t& slot = slots_[home ^ probe];
      if (slot == 0 || same(text_, distinct[slot - 1], wanted)) [[likely]] {
        return &slot;
      }
    }
    return nullptr;
  }

  void grow() {
    bits_ += 2;
    slots_.assign(std::size_t{1} << bits_, 0);
    for (std::uint32_t count = 0; const stretch& known : distinct) {
      ++count;
      if (std::uint32_t* const slot = find(known); slot != nullptr) {
        *slot = count;
      }
    }
  }

  byte_view text_;
  unsigned bits_ = 10;
  std::vector<std::uint32_t> slots_;  ///< A place plus one, or zero.
};

struct sort_key {
  std::uint64_t head;
  std::uint32_t place;
};

/// A radix sort, from the lowest byte up.
void sort_by_head(std::vector<sort_key>& keys) {
  std::vector<sort_key> moved(keys.size());
  for (unsigned shift = 0; shift < 64; shift += 8) {
    std::array<std::uint32_t, 256> cursors{};
    for (const sort_key& key : keys) {
      ++cursors[key.head >> shift & 0xFF];
    }
    std::exclusive_scan(cursors.begin(), cursors.end(), cursors.begin(), 0U);
    for (const sort_key& key : keys) {
      moved[cursors[key.head >> shift & 0xFF]++] = key;
    }
    keys.swap(moved);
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
  for (std::size_t index = 0; index + 1 < valleys.size(); ++index) {
    const std::uint32_t start = valleys[index];
    const std::uint32_t length = valleys[index + 1] - start + 1;
    names[index] = seen.add({head_of(text, start, length), start, length});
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
