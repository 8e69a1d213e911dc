// A record starts with four 32-bit words: the size of the rest of it, the distance back to its
// header, the distance to its function, and that function's size. The middle two are changed.

#include "lz/unwind.hpp"

#include "wire.hpp"

namespace pleat::detail {
namespace {

constexpr std::size_t header_field = 4;
constexpr std::size_t function_field = 8;
constexpr std::size_t extent_field = 12;
constexpr std::size_t least_unwind_record = 16;
constexpr std::size_t most_unwind_record = 1 << 16;

/// The size of the record at `at`, or zero if none can be there.
std::size_t unwind_record_size(byte_view data, std::size_t at) {
  if (data.size() - at < least_unwind_record) {
    return 0;
  }
  const std::size_t size = std::size_t{load_le<std::uint32_t>(&data[at])} + header_field;
  const bool is_sound = size % 4 == 0 && size >= least_unwind_record && size <= most_unwind_record;
  return is_sound && size <= data.size() - at ? size : 0;
}

/// Whether a few records start at `at`, all with one header.
bool starts_unwind_table(byte_view data, std::size_t at) {
  constexpr std::size_t records = 4;
  std::size_t header = 0;
  for (std::size_t index = 0; index < records; ++index) {
    const std::size_t size = unwind_record_size(data, at);
    if (size == 0) {
      return false;
    }
    const std::size_t its_header = at - load_le<std::uint32_t>(&data[at + header_field]);
    if (index > 0 && its_header != header) {
      return false;
    }
    header = its_header;
    at += size;
  }
  return true;
}

/// Converts one record after another, in either direction.
class unwind_predictor {
 public:
  template <bool is_restoring>
  void convert(byte_span data, std::size_t at) {
    const auto place = static_cast<std::uint32_t>(at);
    const auto exchange = [&](std::size_t field, std::uint32_t expected) {
      const auto stored = load_le<std::uint32_t>(&data[at + field]);
      store_le(&data[at + field], is_restoring ? stored + expected : stored - expected);
      return is_restoring ? stored + expected : stored;
    };
    header_ = place - exchange(header_field, place - header_);
    function_ = place + exchange(function_field, function_ - place) +
                load_le<std::uint32_t>(&data[at + extent_field]);
  }

 private:
  std::uint32_t header_ = 0;
  std::uint32_t function_ = 0;
};

}  // namespace

bytes filter_unwind_tables(byte_span data) {
  // Most records are shorter than a probe.
  constexpr std::size_t probe_size = 64;
  constexpr std::size_t probe_interval = 512;
  bytes list;
  std::size_t done = 0;
  for (std::size_t at = 0; at < data.size();) {
    if (!starts_unwind_table(data, at)) {
      at += at % probe_size == probe_size - 1 ? probe_interval - probe_size + 1 : 1;
      continue;
    }
    put_varint(list, at - done);
    unwind_predictor predictor;
    std::size_t count = 0;
    for (; unwind_record_size(data, at) != 0; at += unwind_record_size(data, at), ++count) {
      predictor.convert<false>(data, at);
    }
    put_varint(list, count);
    done = at;
  }
  return list;
}

void restore_unwind_tables(byte_view list, byte_span data) {
  std::size_t at = 0;
  for (reader in{list}; in.remaining() > 0;) {
    at += in.varint(data.size() - at);
    unwind_predictor predictor;
    for (std::uint64_t count = in.varint(); count > 0; --count) {
      const std::size_t size = unwind_record_size(data, at);
      require(size != 0, "an unwind table ends early");
      predictor.convert<true>(data, at);
      at += size;
    }
  }
}

}  // namespace pleat::detail
