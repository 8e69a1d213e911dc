// Each group of positions has one anchor: that whose next bytes hash lowest. Copies of a string
// mostly agree on their anchors, so only anchors need be remembered and looked up.

#include "text/long_matches.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "entropy/bits.hpp"
#include "lz/common_length.hpp"
#include "scratch.hpp"
#include "wire.hpp"

namespace pleat::detail {
namespace {

/// The transform pays for a second copy of a string at every byte, but less and less for each
/// further one. So a repeat must be longer to be worth a reference where strings have many copies.
constexpr std::size_t least_length = 96;
constexpr std::size_t length_per_copy = 64;
constexpr unsigned most_copies = 16;
/// The copies are a running mean over about this many anchors.
constexpr std::size_t copies_horizon = 128;

constexpr std::size_t group_size = 32;
constexpr std::size_t key_size = 32;

struct anchor {
  std::uint32_t at;
  std::uint32_t key;
};

PLEAT_INLINE anchor anchor_of(const std::uint8_t* data, std::size_t group) {
  using lanes = std::uint32_t __attribute__((vector_size(group_size)));
  constexpr std::uint32_t word = sizeof(std::uint32_t);
  lanes least = ~lanes{};
  for (std::uint32_t phase = 0; phase < word; ++phase) {
    lanes words;
    std::memcpy(&words, data + group + phase, sizeof words);
    const lanes places = lanes{0, 1, 2, 3, 4, 5, 6, 7} * word + phase;
    const lanes hashes = (words * 0x9E3779B1U & ~std::uint32_t{group_size - 1}) | places;
    least = hashes < least ? hashes : least;
  }
  const auto fold = [&least](const lanes& other) { least = other < least ? other : least; };
  fold(__builtin_shufflevector(least, least, 4, 5, 6, 7, 0, 1, 2, 3));
  fold(__builtin_shufflevector(least, least, 2, 3, 0, 1, 6, 7, 4, 5));
  fold(__builtin_shufflevector(least, least, 1, 0, 3, 2, 5, 4, 7, 6));
  const std::size_t at = group + least[0] % group_size;
  std::uint64_t sum = 0;
  for (std::size_t offset = 0; offset < key_size; offset += sizeof sum) {
    sum = std::rotl(sum, 11) + load_le<std::uint64_t>(data + at + offset);
  }
  return {static_cast<std::uint32_t>(at),
          static_cast<std::uint32_t>((sum ^ sum >> 29) * 0x9E3779B97F4A7C15 >> 32)};
}

/// How many bytes from `at` on equal those `distance` before them.
std::size_t length_ahead(byte_view data, std::size_t at, std::size_t distance) {
  return common_length(&data[at - distance], &data[at], data.size() - at);
}

/// The same for the bytes before `at`, back to `floor` at most.
std::size_t length_behind(byte_view data, std::size_t at, std::size_t distance, std::size_t floor) {
  std::size_t start = at;
  for (; start >= floor + sizeof(std::uint64_t); start -= sizeof(std::uint64_t)) {
    const std::uint8_t* const word = &data[start - sizeof(std::uint64_t)];
    const std::uint64_t differs =
        load_le<std::uint64_t>(word) ^ load_le<std::uint64_t>(word - distance);
    if (differs != 0) {
      return at - start + std::countl_zero(differs) / 8;
    }
  }
  while (start > floor && data[start - 1] == data[start - 1 - distance]) {
    --start;
  }
  return at - start;
}

class match_finder {
 public:
  explicit match_finder(byte_view data)
      : data_{data},
        slot_bits_{std::max(8U, bit_length(data.size() / group_size))},
        slots_{std::size_t{1} << slot_bits_} {
    std::ranges::fill(slots_.span(), slot{});
  }

  /// Works a batch at a time, so that its waits for the table, and then for the data, overlap.
  PLEAT_INLINE long_matches find() {
    constexpr std::size_t batch_size = 64;
    std::array<anchor, batch_size> anchors{};
    std::array<candidate, batch_size> candidates{};
    for (std::size_t group = 0; group + group_size + key_size <= data_.size();) {
      const std::size_t count =
          std::min(batch_size, (data_.size() - key_size - group) / group_size);
      for (std::size_t index = 0; index < count; ++index, group += group_size) {
        anchors[index] = anchor_of(data_.data(), group);
        __builtin_prefetch(&slot_of(anchors[index]));
      }
      std::size_t known = 0;
      for (const anchor next : std::span{anchors}.first(count)) {
        slot& last = slot_of(next);
        const auto check = static_cast<std::uint16_t>(next.key | 1);
        const unsigned is_known = last.check == check ? 1 : 0;
        candidates[known] = {next.at, next.at - last.at};
        __builtin_prefetch(&data_[last.at * is_known]);
        known += is_known;
        const unsigned copies = std::min(last.copies + 1U, most_copies) * is_known;
        surcharge_ += length_per_copy * copies - surcharge_ / copies_horizon;
        last = {next.at, check, static_cast<std::uint16_t>(copies)};
      }
      for (const candidate& next : std::span{candidates}.first(known)) {
        consider(next);
      }
      group = std::max(group, done_);
    }
    found_.literals.push_back(data_.subspan(done_));
    return std::move(found_);
  }

 private:
  struct slot {
    std::uint32_t at;
    std::uint16_t check;
    std::uint16_t copies;  ///< How many times the key had been seen before.
  };

  struct candidate {
    std::uint32_t at;
    std::uint32_t distance;
  };

  [[nodiscard]] PLEAT_INLINE slot& slot_of(anchor next) const {
    return slots_[next.key >> (32 - slot_bits_)];
  }

  PLEAT_INLINE void consider(const candidate& next) {
    if (next.at < done_) {
      return;
    }
    if (next.distance != distance_ || next.at >= end_) {
      distance_ = next.distance;
      start_ = next.at - length_behind(data_, next.at, distance_, std::max(done_, distance_));
      end_ = next.at + length_ahead(data_, next.at, distance_);
    }
    if (end_ - start_ >= least_length + surcharge_ / copies_horizon) {
      found_.literals.push_back(data_.subspan(done_, start_ - done_));
      put_varint(found_.list, start_ - done_);
      put_varint(found_.list, end_ - start_ - least_length);
      put_varint(found_.list, distance_);
      done_ = end_;
    }
  }

  byte_view data_;
  unsigned slot_bits_;
  scratch<slot> slots_;
  long_matches found_;
  std::size_t done_ = 0;
  std::size_t surcharge_ = 0;  ///< On `least_length`, times `copies_horizon`.
  // The repeat last measured, which the next few anchors often lie in too.
  std::size_t start_ = 0;
  std::size_t end_ = 0;
  std::size_t distance_ = 0;
};

/// Copies as if byte by byte, so that a distance under the length repeats a pattern.
void copy_match(std::uint8_t* to, std::size_t distance, std::size_t length) {
  const std::uint8_t* const from = to - distance;
  while (length > 0) {
    const std::size_t size = std::min(length, static_cast<std::size_t>(to - from));
    std::memcpy(to, from, size);
    to += size;
    length -= size;
  }
}

}  // namespace

long_matches find_long_matches(byte_view data, isa cpu) {
  return run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL { return match_finder{data}.find(); });
}

void restore_long_matches(byte_view list, std::size_t literal_count, byte_span data) {
  std::size_t done = 0;
  std::size_t unread = data.size() - literal_count;
  for (reader in{list}; in.remaining() > 0;) {
    require(done < unread, "a repeat is out of range");
    const std::size_t count = in.varint(data.size() - unread);
    std::memmove(data.data() + done, data.data() + unread, count);
    done += count;
    unread += count;
    const std::size_t length = least_length + in.varint(data.size());
    const std::size_t distance = in.varint(done);
    require(distance > 0 && length <= unread - done, "a repeat is out of range");
    copy_match(data.data() + done, distance, length);
    done += length;
  }
  require(done == unread, "the repeats do not fill the block");
}

}  // namespace pleat::detail
