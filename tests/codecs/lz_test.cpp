// The filters and the engines of `lz`.

#include <sys/resource.h>

#include <algorithm>
#include <memory>

#include <gtest/gtest.h>

#include "codecs/arrays.hpp"
#include "entropy/bits.hpp"
#include "lz/arrays.hpp"
#include "lz/engines.hpp"
#include "lz/lifting.hpp"
#include "lz/unwind.hpp"
#include "registry.hpp"
#include "support/samples.hpp"

namespace pleat::detail {
namespace {

/// Calls to a few functions, from all over, after `lead` stray bytes.
bytes arm64_code(std::size_t lead) {
  const auto instruction = [](std::size_t at) -> std::uint64_t {
    const std::uint64_t target = arrays::noise(at, 16) * 999;
    return at % 2 == 0 ? 0xAA0003E0 + at % 7 : 0x94000000 | low_bits(target - at, 26);
  };
  bytes code(lead);
  put_bytes(code, arrays::records(10'000, {{{4}, instruction}}));
  return code;
}

TEST(lifting, finds_code_by_its_instructions) {
  const auto lifts = [](const bytes& data) {
    return lift_branches(data, best_isa()).targets[0].size();
  };
  EXPECT_GT(lifts(samples::executable(40'000)), 100);
  EXPECT_GT(lifts(arm64_code(0)), 4500);
  EXPECT_GT(lifts(arm64_code(3)), 4500);
  EXPECT_LT(lifts(samples::random(40'000)), 5);
  EXPECT_EQ(lifts(samples::text(40'000)), 0);
}

TEST(lifting, makes_calls_cheap) {
  const bytes code = arm64_code(2);
  const bytes block = encode_block(code, {codec::lz});
  EXPECT_LT(block.size(), 7000);
  EXPECT_TRUE(decode_block(block) == code);
}

TEST(lifting, is_undone_even_where_opcodes_and_markers_overlap) {
  constexpr std::array<std::uint8_t, 16> alphabet{0xE8, 0xE9, 0x8B, 0x05, 0x00, 0xFF, 0x15, 0x0F,
                                                  0x84, 0xD6, 0xD6, 0xA7, 0xA7, 0xA6, 0x90, 0x00};
  bytes data = samples::random(60'000);
  for (std::size_t at = 0; at < data.size(); ++at) {
    // Stretches of x86 alternate with those of ARM64, at each alignment in turn.
    const std::size_t stretch = at / 2500;
    const bool is_call = stretch % 2 != 0 && at % 4 == stretch / 2 % 4 && data[at] >= 128;
    data[at] = is_call ? 0x94 : alphabet[data[at] % alphabet.size()];
  }
  const lifted_code lifted = lift_branches(data, best_isa());
  for (const auto& list : lifted.targets) {
    EXPECT_GT(list.size(), 500);
  }
  bytes back(data.size());
  std::ranges::copy(lifted.rest, back.end() - std::ssize(lifted.rest));
  restore_branches(lifted.targets, lifted.rest.size(), back);
  EXPECT_TRUE(back == data);
}

/// As in an ELF file: an address that rises, a constant, and another address.
bytes relocations(std::size_t entries) {
  const auto rising = [](std::size_t at) { return 0x40'0000 + 24 * at + 8 * arrays::noise(at, 2); };
  const auto constant = [](std::size_t /*at*/) -> std::uint64_t { return 8; };
  const auto steady = [](std::size_t at) -> std::uint64_t { return 0x1000 + 176 * at; };
  return arrays::records(entries, {{{8}, rising}, {{8}, constant}, {{8}, steady}});
}

/// Records for functions that lie end to end, all with the header at the start.
bytes unwind_table(std::size_t entries) {
  bytes table;
  std::uint32_t function = 0xFFF0'0000;
  for (std::size_t index = 0; index < entries; ++index) {
    const auto place = static_cast<std::uint32_t>(table.size());
    const auto size = static_cast<std::uint32_t>(16 + 4 * arrays::noise(index, 4));
    const auto extent = static_cast<std::uint32_t>(16 + 48 * arrays::noise(index + entries, 8));
    for (const std::uint32_t word : {size, place + 4, function - place, extent}) {
      put_fixed(table, word);
    }
    table.resize(place + 4 + size, 0x41);
    function += extent;
  }
  return table;
}

TEST(arrays_filter, turns_an_array_among_other_data) {
  bytes data = samples::text(3001);
  put_bytes(data, relocations(6000));
  put_bytes(data, samples::random(1000));
  bytes changed = data;
  const bytes list = filter_arrays(changed, best_isa());
  restore_arrays(list, changed);
  EXPECT_TRUE(changed == data);
  EXPECT_LT(encode_block(data, {codec::lz}).size(), 7500);
  bytes text = samples::text(20'000);
  EXPECT_TRUE(filter_arrays(text, best_isa()).empty());
}

TEST(unwind_filter, leaves_little_of_the_distances) {
  bytes data = samples::random(1001);
  put_bytes(data, unwind_table(3000));
  bytes changed = data;
  const bytes list = filter_unwind_tables(changed);
  EXPECT_FALSE(changed == data);
  restore_unwind_tables(list, changed);
  EXPECT_TRUE(changed == data);
  EXPECT_LT(encode_block(data, {codec::lz}).size(), zstd_size(data, zstd_effort::strong) / 2);
}

TEST(lz, survives_damage_to_what_its_filters_store) {
  bytes data = unwind_table(60);
  put_bytes(data, relocations(150));
  put_bytes(data, samples::executable(3000));
  put_bytes(data, byte_view{arm64_code(0)}.first(3000));
  const codec_entry& lz = codec_for(codec::lz);
  bytes payload;
  lz.encode(data, level::standard, best_isa(), payload);
  std::size_t refused = 0;
  for (std::size_t bit = 0; bit < payload.size() * 8; bit += bit < 400 ? 1 : 11) {
    bytes damaged = payload;
    damaged[bit / 8] ^= 1U << bit % 8;
    try {
      lz.decode(damaged, best_isa(), data);
    } catch (const error&) {
      ++refused;
    }
  }
  EXPECT_GT(refused, 200);
}

/// While it lasts, no allocation of more than a page succeeds.
class memory_famine {
 public:
  memory_famine() {
    hoard_.reserve(1 << 20);
    ::getrlimit(RLIMIT_DATA, &usual_);
    const rlimit none{1, usual_.rlim_max};
    ::setrlimit(RLIMIT_DATA, &none);
    while (hoard_.size() < hoard_.capacity() && hoard_.emplace_back(new (std::nothrow) page)) {
    }
  }
  memory_famine(const memory_famine&) = delete;
  memory_famine& operator=(const memory_famine&) = delete;
  ~memory_famine() { ::setrlimit(RLIMIT_DATA, &usual_); }

  /// Small allocations still succeed after this, such as that of an error's message.
  void relent() { hoard_.front().reset(); }

 private:
  using page = std::array<char, 4096>;

  std::vector<std::unique_ptr<page>> hoard_;
  rlimit usual_{};
};

TEST(engines, a_lack_of_memory_is_not_taken_for_damage) {
#ifdef PLEAT_SANITIZED
  GTEST_SKIP() << "a sanitizer stops the program when memory runs out";
#endif
  bytes data = samples::text(100'000);
  bytes frame;
  zstd_encode(data, zstd_effort::quick, frame);
  bytes stream;
  lzma_encode(data, lzma_unit::byte, stream);
  memory_famine famine;
  famine.relent();
  EXPECT_THROW(zstd_decode(frame, data), std::bad_alloc);
  EXPECT_THROW(lzma_decode(stream, data), std::bad_alloc);
}

}  // namespace
}  // namespace pleat::detail
