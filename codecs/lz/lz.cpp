// The lz codec: repeats are replaced by references to their earlier copies, after three filters
// have made more of a program repeat.
//
//   u8       the engine (0 zstd, 1 LZMA), plus 2 if the data is filtered
//   if it is:
//     section  the list of unwind tables (unwind.hpp)
//     section  the list of arrays (arrays.hpp)
//     for the calls, the jumps and the loads (lifting.hpp):
//       varint   twice their number, plus one if each is stored as its step from the one before
//       section  unless there are none, their 32-bit big-endian targets, coded by the engine
//     varint   the size of the rest
//   bytes    the rest, coded by the engine
//
// LZMA is about a tenth smaller and many times slower to read, so only level `max` uses it.

#include "lz/lz.hpp"

#include "entropy/bits.hpp"
#include "lz/arrays.hpp"
#include "lz/engines.hpp"
#include "lz/lifting.hpp"
#include "lz/unwind.hpp"
#include "wire.hpp"

namespace pleat::detail {
namespace {

constexpr std::uint8_t lzma_flag = 1;
constexpr std::uint8_t filtered_flag = 2;
constexpr std::size_t target_size = sizeof(std::uint32_t);

struct filtered_block {
  lifted_code code;
  bytes unwind_tables;
  bytes arrays;

  filtered_block(byte_view data, isa cpu)
      : code{lift_branches(data, cpu)},
        unwind_tables{filter_unwind_tables(code.rest)},
        arrays{filter_arrays(code.rest, cpu)} {}

  [[nodiscard]] bool changes_anything() const {
    const auto is_used = [](const auto& list) { return !list.empty(); };
    return is_used(unwind_tables) || is_used(arrays) || std::ranges::any_of(code.targets, is_used);
  }
};

bytes spell_targets(std::span<const std::uint32_t> targets, bool as_steps) {
  bytes spelt(targets.size() * target_size);
  std::uint32_t last = 0;
  for (std::size_t index = 0; index < targets.size(); ++index) {
    const std::uint32_t target = targets[index];
    store_le(&spelt[index * target_size], swap_bytes(as_steps ? zigzag(target - last) : target));
    last = target;
  }
  return spelt;
}

void run_engine(byte_view data, bool is_lzma, lzma_unit unit, bytes& out) {
  if (is_lzma) {
    lzma_encode(data, unit, out);
  } else {
    zstd_encode(data, zstd_effort::strong, out);
  }
}

void undo_engine(byte_view coded, bool is_lzma, byte_span data) {
  (is_lzma ? lzma_decode : zstd_decode)(coded, data);
}

void put_targets(std::span<const std::uint32_t> targets, bool is_lzma, bytes& out) {
  const bytes places = spell_targets(targets, false);
  const bytes steps = spell_targets(targets, true);
  const bool as_steps = !targets.empty() && zstd_size(steps, zstd_effort::fastest) <
                                                zstd_size(places, zstd_effort::fastest);
  put_varint(out, 2 * targets.size() + (as_steps ? 1 : 0));
  if (!targets.empty()) {
    bytes coded;
    run_engine(as_steps ? steps : places, is_lzma, lzma_unit::word, coded);
    put_section(out, coded);
  }
}

std::vector<std::uint32_t> take_targets(reader& in, bool is_lzma, std::size_t data_size) {
  // Each has its marker, and at least one byte before that.
  const std::size_t header = in.varint(data_size + 1);
  std::vector<std::uint32_t> targets(header / 2);
  if (!targets.empty()) {
    auto* const spelt = reinterpret_cast<std::uint8_t*>(targets.data());
    undo_engine(in.section(), is_lzma, {spelt, targets.size() * target_size});
    std::uint32_t last = 0;
    for (std::size_t index = 0; index < targets.size(); ++index) {
      const std::uint32_t number = swap_bytes(load_le<std::uint32_t>(spelt + index * target_size));
      last = header % 2 != 0 ? last + unzigzag(number) : number;
      targets[index] = last;
    }
  }
  return targets;
}

void put_filtered(const filtered_block& block, bool is_lzma, bytes& out) {
  const bool is_filtered = block.changes_anything();
  out.push_back((is_lzma ? lzma_flag : 0) | (is_filtered ? filtered_flag : 0));
  if (is_filtered) {
    put_section(out, block.unwind_tables);
    put_section(out, block.arrays);
    for (const auto& targets : block.code.targets) {
      put_targets(targets, is_lzma, out);
    }
    put_varint(out, block.code.rest.size());
  }
  run_engine(block.code.rest, is_lzma, lzma_unit::byte, out);
}

}  // namespace

void lz_encode(byte_view data, level effort, isa cpu, bytes& out) {
  if (effort == level::fast) {
    out.push_back(0);
    zstd_encode(data, zstd_effort::fastest, out);
    return;
  }
  const filtered_block block{data, cpu};
  const std::size_t start = out.size();
  if (effort == level::max) {
    put_filtered(block, true, out);
    // LZMA adapts slowly, and loses on data that is tiny or barely shrinks.
    if (out.size() - start < zstd_size(data, zstd_effort::quick) / 32 * 31) {
      return;
    }
    out.resize(start);
  }
  put_filtered(block, false, out);
}

void lz_encode_quickly(byte_view data, bytes& out) {
  out.push_back(0);
  zstd_encode(data, zstd_effort::quick, out);
}

void lz_decode(byte_view payload, isa /*cpu*/, byte_span data) {
  reader in{payload};
  const std::uint8_t method = in.byte();
  require(method <= (lzma_flag | filtered_flag), "unknown lz method");
  const bool is_lzma = (method & lzma_flag) != 0;
  if ((method & filtered_flag) == 0) {
    undo_engine(in.rest(), is_lzma, data);
    return;
  }
  const byte_view unwind_tables = in.section();
  const byte_view arrays = in.section();
  branch_targets targets;
  for (auto& list : targets) {
    list = take_targets(in, is_lzma, data.size());
  }
  const byte_span rest = data.last(in.varint(data.size()));
  undo_engine(in.rest(), is_lzma, rest);
  restore_arrays(arrays, rest);
  restore_unwind_tables(unwind_tables, rest);
  restore_branches(targets, rest.size(), data);
}

}  // namespace pleat::detail
