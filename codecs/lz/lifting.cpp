// What is lifted leaves a marker, and the two bytes before a marker tell what it stands for:
//
//   E8, FF 15 or FF 25   x86 CALL             the marker takes the place of the 32-bit distance
//   E9, 0F 80 to 0F 8F   x86 JMP or Jcc
//   a ModRM byte         x86 RIP-relative
//   A7 A6                ARM64 BL             the word becomes 00 A7 A6 and the marker
//   A7 A7                ARM64 ADRP           the word becomes its register, A7 A7 and the marker
//
// Where the data itself has such three bytes, the list has `no_target`. So a decoder only searches
// for a byte, and the encoder is free to lift where it sees code and to leave the rest alone.

#include "lz/lifting.hpp"

#include <algorithm>
#include <cstring>

#include "wire.hpp"

namespace pleat::detail {
namespace {

constexpr std::uint8_t branch_marker = 0xD6;  // Not an x86 instruction.
constexpr std::uint8_t arm64_tag = 0xA7;
constexpr std::uint8_t arm64_call_tag = 0xA6;
constexpr std::uint32_t no_target = 1U << 31;
constexpr std::size_t word_size = sizeof(std::uint32_t);

/// The first three are also the lists; the two of ARM64 share those of calls and loads.
enum class site : std::uint8_t { call, jump, load, arm64_call, arm64_page, none };

constexpr std::size_t list_of(site kind) {
  constexpr std::array<std::uint8_t, 5> lists{0, 1, 2, 0, 2};
  return lists[static_cast<std::size_t>(kind)];
}

constexpr bool is_rip_relative(std::uint8_t modrm) {
  return (modrm & 0xC7) == 0x05;
}

/// What a marker at `at` would stand for.
site site_at(const std::uint8_t* data, std::size_t at) {
  if (at < word_size) {
    return site::none;
  }
  const std::uint8_t first = data[at - 2];
  const std::uint8_t second = data[at - 1];
  if (second == 0xE8 || (first == 0xFF && (second == 0x15 || second == 0x25))) {
    return site::call;
  }
  if (is_rip_relative(second)) {
    return site::load;
  }
  if (second == 0xE9 || (first == 0x0F && (second & 0xF0) == 0x80)) {
    return site::jump;
  }
  if (first == arm64_tag && (second == arm64_call_tag || second == arm64_tag)) {
    return second == arm64_tag ? site::arm64_page : site::arm64_call;
  }
  return site::none;
}

template <unsigned bits>
constexpr std::uint32_t sign_extend(std::uint32_t field) {
  return static_cast<std::uint32_t>(static_cast<std::int32_t>(field << (32 - bits)) >> (32 - bits));
}

// BL counts in instructions and ADRP in pages of 4 KiB.
constexpr std::uint32_t arm64_call = 0x94000000;
constexpr std::uint32_t arm64_call_field = 0x03FFFFFF;
constexpr std::uint32_t arm64_page = 0x90000000;
constexpr std::uint32_t arm64_page_field = 0x60FFFFE0;
constexpr std::uint32_t arm64_register = 0x1F;

/// Data is judged this much at a time.
constexpr std::size_t code_chunk_size = 1024;

/// ARM64 instructions start at a multiple of four bytes, plus the value's distance from `arm64`.
enum class machine : std::uint8_t { none, x86, arm64 };

/// Goes by the commonest opcodes, which are several times rarer in anything else.
PLEAT_INLINE machine machine_of(const std::uint8_t* chunk) {
  constexpr std::size_t lanes = 32;
  std::array<std::uint8_t, lanes> moves{};
  std::array<std::uint8_t, lanes> others{};
  std::array<std::uint8_t, lanes> tops{};
  for (std::size_t at = 0; at < code_chunk_size; at += lanes) {
#pragma GCC unroll 1  // Unrolled, it would no longer be vectorised.
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const std::uint8_t byte = chunk[at + lane];
      const auto is = [byte](std::uint8_t mask, std::uint8_t value) {
        return static_cast<std::uint8_t>(byte & mask) == value;
      };
      const auto count = [](std::uint8_t& total, auto... found) {
        total = static_cast<std::uint8_t>((total + ... + static_cast<std::uint8_t>(found)));
      };
      count(moves[lane], is(0xFD, 0x89), byte == 0x8D);
      count(others[lane], is(0xFE, 0xE8), byte == 0x0F);
      count(tops[lane], is(0xBF, 0xB9), byte == 0xAA, byte == 0xA9, byte == 0x91, byte == 0x52,
            byte == 0x54, byte == 0x94, byte == 0x97);
    }
  }
  unsigned move_count = 0;
  unsigned other_count = 0;
  std::array<unsigned, word_size> by_phase{};
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    move_count += moves[lane];
    other_count += others[lane];
    by_phase[(lane + 1) % word_size] += tops[lane];
  }
  const auto* const best = std::ranges::max_element(by_phase);
  const auto phase = static_cast<std::size_t>(best - by_phase.data());
  if (*best >= code_chunk_size / 16 && *best > 3 * by_phase[phase ^ 2]) {
    return static_cast<machine>(static_cast<std::size_t>(machine::arm64) + phase);
  }
  return move_count >= code_chunk_size / 128 && move_count + other_count >= code_chunk_size / 24
             ? machine::x86
             : machine::none;
}

constexpr std::uint64_t each_byte = 0x0101010101010101;

/// The top bit of each byte of `eight` that equals `wanted`.
constexpr std::uint64_t bytes_equal(std::uint64_t eight, std::uint8_t wanted) {
  const std::uint64_t differs = eight ^ wanted * each_byte;
  return ~(((differs & 0x7F * each_byte) + 0x7F * each_byte) | differs) & 0x80 * each_byte;
}

/// The opcodes that often take a RIP-relative operand: arithmetic, moves and their vector forms.
constexpr bool takes_operand(std::uint8_t opcode) {
  return (opcode & 0xF0) == 0x80 || (opcode & 0xFC) == 0x38 || (opcode & 0xFE) == 0xC6 ||
         (opcode & 0xFE) == 0x10 || opcode == 0x28 || opcode == 0x63 || opcode == 0x6F ||
         opcode == 0x7E || opcode == 0xB6;
}

class branch_lifter {
 public:
  explicit branch_lifter(byte_view data) : data_{data} { lifted_.rest.reserve(data.size()); }

  /// Lifts the distances that start from `begin` up to `end`. Sixteen more bytes follow.
  void lift_x86(std::size_t begin, std::size_t end) {
    constexpr std::uint32_t reach = 1U << 26;
    for (std::size_t first = std::max(begin, word_size); first < end; first += sizeof each_byte) {
      const auto escapes = load_le<std::uint64_t>(&data_[first - 2]);
      const auto opcodes = load_le<std::uint64_t>(&data_[first - 1]);
      const auto tops = load_le<std::uint64_t>(&data_[first + 3]);
      std::uint64_t found = bytes_equal(opcodes & 0xFE * each_byte, 0xE8) |
                            bytes_equal(opcodes & 0xC7 * each_byte, 0x05) |
                            bytes_equal(escapes, 0x0F);
      found &= bytes_equal((tops ^ tops << 1) & 0xF8 * each_byte, 0);
      for (; found != 0; found &= found - 1) {
        const std::size_t at = first + std::countr_zero(found) / 8;
        const site kind = site_at(data_.data(), at);
        const auto distance = load_le<std::uint32_t>(&data_[at]);
        // In an object file, distances are still zero.
        if (at > done_ && distance != 0 && distance + reach < 2 * reach &&
            (kind < site::load || (kind == site::load && takes_operand(data_[at - 2])))) {
          copy_up_to(at);
          lift(kind, distance + static_cast<std::uint32_t>(at));
        }
      }
    }
  }

  void lift_arm64(std::size_t begin, std::size_t end) {
    for (std::size_t at = begin; at < end; at += word_size) {
      const auto word = load_le<std::uint32_t>(&data_[at]);
      const auto place = static_cast<std::uint32_t>(at);
      const bool is_call = (word & ~arm64_call_field) == arm64_call && word != arm64_call;
      const bool is_page = (word & ~arm64_page_field & ~arm64_register) == arm64_page &&
                           (word & arm64_page_field) != 0;
      if (!(is_call || is_page) || at < std::max(done_, word_size)) {
        continue;
      }
      copy_up_to(at);
      if (is_call) {
        put_bytes(lifted_.rest, std::array<std::uint8_t, 3>{0, arm64_tag, arm64_call_tag});
        lift(site::arm64_call, sign_extend<26>(word) + (place >> 2));
      } else {
        const auto to = static_cast<std::uint8_t>(word & arm64_register);
        put_bytes(lifted_.rest, std::array{to, arm64_tag, arm64_tag});
        lift(site::arm64_page, sign_extend<21>((word >> 29 & 3) | word >> 5 << 2) + (place >> 12));
      }
    }
  }

  lifted_code finish() {
    copy_up_to(data_.size());
    return std::move(lifted_);
  }

 private:
  void copy_up_to(std::size_t end) {
    const byte_view plain = data_.subspan(done_, end - done_);
    put_bytes(lifted_.rest, plain);
    for (const std::uint8_t* next = plain.data(); done_ < end;) {
      next = static_cast<const std::uint8_t*>(std::memchr(next, branch_marker, end - done_));
      if (next == nullptr) {
        break;
      }
      done_ = static_cast<std::size_t>(++next - data_.data());
      if (const site kind = site_at(data_.data(), done_ - 1); kind != site::none) {
        lifted_.targets[list_of(kind)].push_back(no_target);
      }
    }
    done_ = end;
  }

  void lift(site kind, std::uint32_t target) {
    lifted_.rest.push_back(branch_marker);
    lifted_.targets[list_of(kind)].push_back(target);
    done_ += word_size;
  }

  byte_view data_;
  std::size_t done_ = 0;
  lifted_code lifted_;
};

/// What each chunk holds. The last few bytes are in none, so that a scan may read ahead.
std::vector<machine> find_code(byte_view data, isa cpu) {
  constexpr std::size_t margin = 16;
  std::vector<machine> chunks((data.size() - std::min(data.size(), margin)) / code_chunk_size);
  run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL {
    for (std::size_t index = 0; index < chunks.size(); ++index) {
      chunks[index] = machine_of(&data[index * code_chunk_size]);
    }
  });
  return chunks;
}

}  // namespace

lifted_code lift_branches(byte_view data, isa cpu) {
  branch_lifter lifter{data};
  const std::vector<machine> chunks = find_code(data, cpu);
  for (std::size_t index = 0; index < chunks.size(); ++index) {
    // Code that is short of the usual opcodes is known by its neighbours.
    const bool is_gap = chunks[index] == machine::none && index > 0 && index + 1 < chunks.size() &&
                        chunks[index - 1] == chunks[index + 1];
    const machine kind = chunks[is_gap ? index - 1 : index];
    const std::size_t begin = index * code_chunk_size;
    if (kind == machine::x86) {
      lifter.lift_x86(begin, begin + code_chunk_size);
    } else if (kind != machine::none) {
      const auto phase = static_cast<std::size_t>(kind) - static_cast<std::size_t>(machine::arm64);
      lifter.lift_arm64(begin + phase, begin + code_chunk_size);
    }
  }
  return lifter.finish();
}

void restore_branches(const branch_targets& targets, std::size_t rest_size, byte_span data) {
  std::array<std::size_t, std::tuple_size_v<branch_targets>> taken{};
  std::size_t done = 0;
  for (std::size_t unread = data.size() - rest_size; unread < data.size();) {
    const std::uint8_t* const from = &data[unread];
    const auto* const marker =
        static_cast<const std::uint8_t*>(std::memchr(from, branch_marker, data.size() - unread));
    const std::size_t size =
        marker == nullptr ? data.size() - unread : static_cast<std::size_t>(marker - from) + 1;
    std::memmove(&data[done], from, size);
    done += size;
    unread += size;
    const site kind = marker == nullptr ? site::none : site_at(data.data(), done - 1);
    if (kind == site::none) {
      continue;
    }
    const std::size_t list = list_of(kind);
    require(taken[list] < targets[list].size(), "a branch has no target");
    const std::uint32_t target = targets[list][taken[list]++];
    if (target == no_target) {
      continue;
    }
    done += kind < site::arm64_call ? word_size - 1 : 0;
    require(done <= unread, "the branches pass the end");
    std::uint8_t* const word = &data[done - word_size];
    const auto place = static_cast<std::uint32_t>(done - word_size);
    if (kind == site::arm64_call) {
      store_le(word, arm64_call | ((target - (place >> 2)) & arm64_call_field));
    } else if (kind == site::arm64_page) {
      const std::uint32_t pages = target - (place >> 12);
      store_le(word, arm64_page | (pages & 3) << 29 | (pages >> 2 & 0x7FFFF) << 5 | *word);
    } else {
      store_le(word, target - place);
    }
  }
  require(done == data.size() &&
              std::ranges::equal(taken, targets, {}, {}, &std::vector<std::uint32_t>::size),
          "the branches do not fill the block");
}

}  // namespace pleat::detail
