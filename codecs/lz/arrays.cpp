// A column is one byte of each record, so neither the widths of fields nor their byte order need
// be known. An array is found by the lag at which its bytes agree, and kept if a trial gains.

#include "lz/arrays.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "estimate.hpp"
#include "lz/engines.hpp"
#include "wire.hpp"

namespace pleat::detail {
namespace {

constexpr std::array<std::uint8_t, 16> array_strides{2,  4,  6,  8,  10, 12, 16, 18,
                                                     20, 24, 28, 32, 40, 48, 56, 64};
constexpr std::size_t most_stride = array_strides.back();
constexpr std::size_t array_probe_size = 192;

/// How many bytes of the probe at `start` differ from the one `stride` further on.
PLEAT_INLINE unsigned count_changes(const std::uint8_t* start, std::size_t stride) {
  std::uint8_t changes = 0;
  for (std::size_t at = 0; at < array_probe_size; ++at) {
    changes = static_cast<std::uint8_t>(changes + (start[at] != start[at + stride] ? 1 : 0));
  }
  return changes;
}

/// The size of the records at `start`, or zero. `current` is preferred, then the smallest.
PLEAT_INLINE std::uint8_t record_size_at(const std::uint8_t* start, std::uint8_t current) {
  constexpr unsigned most_changes = array_probe_size * 6 / 8;
  std::array<unsigned, array_strides.size()> changes{};
  for (std::size_t index = 0; index < changes.size(); ++index) {
    changes[index] = count_changes(start, array_strides[index]);
  }
  const unsigned fewest = std::ranges::min(changes);
  if (current != 0 && count_changes(start, current) <= std::min(fewest * 3 / 2 + 8, most_changes)) {
    return current;
  }
  if (fewest > most_changes || fewest == 0) {
    return 0;
  }
  const auto is_near = [&](unsigned count) { return count <= fewest + fewest / 8 + 2; };
  return array_strides[std::ranges::find_if(changes, is_near) - changes.begin()];
}

/// A bit for each column whose differences are more predictable than its bytes.
std::uint64_t columns_to_difference(byte_view records, std::size_t stride) {
  std::uint64_t columns = 0;
  for (std::size_t column = 0; column < stride; ++column) {
    std::array<std::uint32_t, 256> plain{};
    std::array<std::uint32_t, 256> differenced{};
    for (std::size_t at = column + stride; at < records.size(); at += stride) {
      ++plain[records[at]];
      ++differenced[static_cast<std::uint8_t>(records[at] - records[at - stride])];
    }
    if (plain[records[column]] + 1 < records.size() / stride &&
        entropy_bits(differenced) < entropy_bits(plain)) {
      columns |= std::uint64_t{1} << column;
    }
  }
  return columns;
}

/// Arrays are turned this many records at a time, which stay in the cache.
constexpr std::size_t records_per_turn = 4096;

template <bool is_restoring>
void turn(byte_span array, std::size_t stride, std::uint64_t differenced) {
  bytes copy;
  while (!array.empty()) {
    const std::size_t count = std::min(array.size() / stride, records_per_turn);
    copy.assign(array.data(), array.data() + count * stride);
    const std::uint8_t* const from = copy.data();
    std::uint8_t* const to = array.data();
    for (std::size_t column = 0; column < stride; ++column) {
      const std::uint8_t mask = (differenced >> column & 1) != 0 ? 0xFF : 0;
      std::uint8_t last = 0;
      for (std::size_t row = 0; row < count; ++row) {
        if constexpr (is_restoring) {
          last = static_cast<std::uint8_t>(from[column * count + row] + (last & mask));
          to[row * stride + column] = last;
        } else {
          const std::uint8_t byte = from[row * stride + column];
          to[column * count + row] = static_cast<std::uint8_t>(byte - (last & mask));
          last = byte;
        }
      }
    }
    array = array.subspan(copy.size());
  }
}

class array_filter {
 public:
  explicit array_filter(byte_span data) : data_{data} {}

  /// Turns the records from `begin` to about `end`, if their middle then codes clearly smaller.
  void offer(std::size_t begin, std::size_t end, std::size_t stride) {
    constexpr std::size_t least_size = 1024;
    constexpr std::size_t least_records = 64;
    constexpr std::size_t trial_size = 32 << 10;
    constexpr std::size_t entry_size = 16;
    const std::size_t count = (end - begin) / stride;
    if (end - begin < least_size || count < least_records) {
      return;
    }
    const byte_span array = data_.subspan(begin, count * stride);
    const std::size_t tried = std::min(count, trial_size / stride);
    const byte_view middle = array.subspan((count - tried) / 2 * stride, tried * stride);
    const std::uint64_t differenced = columns_to_difference(middle, stride);
    if (differenced == 0) {
      return;
    }
    bytes turned{middle.begin(), middle.end()};
    turn<false>(turned, stride, differenced);
    const std::size_t plain_size = zstd_size(middle, zstd_effort::fastest);
    // As they are, the records may also repeat others far away, which a trial does not see.
    if (zstd_size(turned, zstd_effort::fastest) + entry_size > plain_size - plain_size / 8) {
      return;
    }
    turn<false>(array, stride, differenced);
    for (const std::uint64_t number : {begin - done_, stride, count, differenced}) {
      put_varint(list, number);
    }
    done_ = begin + array.size();
  }

  bytes list;

 private:
  byte_span data_;
  std::size_t done_ = 0;
};

}  // namespace

bytes filter_arrays(byte_span data, isa cpu) {
  constexpr std::size_t step = array_probe_size + most_stride;
  std::vector<std::uint8_t> strides(data.size() / step + 1);
  run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL {
    std::uint8_t two_back = 0;
    std::uint8_t last = 0;
    for (std::size_t index = 0; index + 1 < strides.size(); ++index) {
      strides[index] = record_size_at(&data[index * step], two_back != 0 ? two_back : last);
      // One odd probe does not end an array.
      if (two_back != 0 && strides[index] == two_back) {
        last = strides[index - 1] = two_back;
      }
      two_back = std::exchange(last, strides[index]);
    }
  });
  array_filter filter{data};
  for (std::size_t first = 0, index = 1; index < strides.size(); ++index) {
    if (strides[index] != strides[first]) {
      if (strides[first] != 0) {
        filter.offer(first * step, index * step, strides[first]);
      }
      first = index;
    }
  }
  return std::move(filter.list);
}

void restore_arrays(byte_view list, byte_span data) {
  for (reader in{list}; in.remaining() > 0;) {
    data = data.subspan(in.varint(data.size()));
    const std::size_t stride = in.varint(most_stride);
    require(stride > 0, "an array has empty records");
    const byte_span array = data.first(stride * in.varint(data.size() / stride));
    turn<true>(array, stride, in.varint());
    data = data.subspan(array.size());
  }
}

}  // namespace pleat::detail
