#include "lz/branches.hpp"

#include <algorithm>
#include <array>

#include "wire.hpp"

namespace pleat::detail {
namespace {

constexpr std::uint64_t byte_ones = 0x0101010101010101;

/// The top bit of each byte of `eight` that equals `wanted`.
constexpr std::uint64_t equal_bytes(std::uint64_t eight, std::uint8_t wanted) {
  const std::uint64_t differs = eight ^ wanted * byte_ones;
  return ~(((differs & 0x7F * byte_ones) + 0x7F * byte_ones) | differs) & 0x80 * byte_ones;
}

/// Calls `visit` with the position of each 32-bit distance: those of CALL and JMP, and of MOV and
/// LEA relative to the instruction pointer. It steps over them, so it finds the same ones whatever
/// `visit` writes there.
void for_each_x86_distance(byte_view data, const auto& visit) {
  constexpr std::size_t reach = 16;
  for (std::size_t at = 0; at + reach <= data.size();) {
    const auto opcodes = load_le<std::uint64_t>(&data[at]);
    const auto operands = load_le<std::uint64_t>(&data[at + 1]);
    const std::uint64_t calls = equal_bytes(opcodes & 0xFE * byte_ones, 0xE8);
    const std::uint64_t loads = equal_bytes(opcodes & 0xF9 * byte_ones, 0x89) &
                                equal_bytes(operands & 0xC7 * byte_ones, 0x05);
    if ((calls | loads) == 0) {
      at += sizeof opcodes;
      continue;
    }
    const int first = std::countr_zero(calls | loads);
    at += first / 8 + 1 + (loads >> first & 1);
    visit(at);
    at += sizeof(std::uint32_t);
  }
}

/// Whether a distance is within 16 MiB either way.
constexpr bool is_near(std::uint32_t distance) {
  return (distance + (1U << 24)) >> 25 == 0;
}

/// `direction` is 1 or -1. Near distances map onto near distances, so the step can be undone.
void convert_x86(byte_span data, std::uint32_t direction) {
  for_each_x86_distance(data, [&](std::size_t at) {
    if (const auto number = load_le<std::uint32_t>(&data[at]); is_near(number)) {
      const std::uint32_t moved = number + direction * static_cast<std::uint32_t>(at);
      store_le(&data[at], static_cast<std::uint32_t>(static_cast<std::int32_t>(moved << 7) >> 7));
    }
  });
}

constexpr bool is_arm64_call(std::uint32_t word) {
  return word >> 26 == 0x25;
}
constexpr bool is_arm64_page(std::uint32_t word) {
  return (word & 0x9F000000) == 0x90000000;
}

/// BL counts in instructions and ADRP in pages of 4 KiB.
void convert_arm64(byte_span data, std::size_t start, std::uint32_t direction) {
  constexpr std::uint32_t call_field = 0x03FFFFFF;
  constexpr std::uint32_t page_field = 0x60FFFFE0;
  for (std::size_t at = start; at + sizeof(std::uint32_t) <= data.size(); at += 4) {
    const auto word = load_le<std::uint32_t>(&data[at]);
    const auto place = static_cast<std::uint32_t>(at);
    if (is_arm64_call(word)) {
      store_le(&data[at], (word & ~call_field) | ((word + direction * (place >> 2)) & call_field));
    } else if (is_arm64_page(word)) {
      const std::uint32_t page = ((word >> 29 & 3) | (word >> 5 << 2)) + direction * (place >> 12);
      store_le(&data[at], (word & ~page_field) | (page & 3) << 29 | (page >> 2 & 0x7FFFF) << 5);
    }
  }
}

void convert(branch_filter filter, byte_span data, std::uint32_t direction) {
  if (filter == branch_filter::x86) {
    convert_x86(data, direction);
  } else if (filter >= branch_filter::arm64) {
    convert_arm64(data, static_cast<std::size_t>(filter) % 4, direction);
  }
}

}  // namespace

branch_filter likely_branch_filter(byte_view data) {
  // Code has a near call in every hundred bytes or so; random bytes have one in 30,000.
  constexpr std::size_t bytes_per_call = 2048;
  std::array<std::size_t, static_cast<std::size_t>(branch_filter::last) + 1> votes{};
  votes[0] = data.size() / bytes_per_call + 4;
  for_each_x86_distance(data, [&](std::size_t at) {
    const auto distance = load_le<std::uint32_t>(&data[at]);
    // In an object file, distances are still zero.
    votes[static_cast<std::size_t>(branch_filter::x86)] +=
        is_near(distance) && distance != 0 ? 1 : 0;
  });
  for (std::size_t at = 0; at + sizeof(std::uint32_t) <= data.size(); ++at) {
    const auto word = load_le<std::uint32_t>(&data[at]);
    if ((word >> 20 == 0x940 && word != 0x94000000) || word >> 20 == 0x97F) [[unlikely]] {
      ++votes[static_cast<std::size_t>(branch_filter::arm64) + at % 4];
    }
  }
  return static_cast<branch_filter>(std::ranges::max_element(votes) - votes.begin());
}

void apply_branch_filter(branch_filter filter, byte_span data) {
  convert(filter, data, 1);
}

void undo_branch_filter(branch_filter filter, byte_span data) {
  convert(filter, data, UINT32_MAX);
}

}  // namespace pleat::detail
