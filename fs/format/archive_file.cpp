#include "format/archive_file.hpp"

#include <xxhash.h>

#include <algorithm>

#include "format/newer_format.hpp"
#include "integer_coding.hpp"

namespace pleat::fs {
namespace {

constexpr std::array<std::uint8_t, 8> archive_magic{0x89, 'p', 'l', 'e', 'a', 't', 'a', 'r'};
constexpr std::size_t archive_version_at = 8;
constexpr std::size_t archive_checksum_at = 16;

// A slice starts with a checksum of the rest, seeded with the record's number.
constexpr std::size_t record_size_at = 8;
constexpr std::size_t slice_index_at = 12;
constexpr std::size_t slice_data_at = 13;
constexpr std::size_t most_data_slices = 16;

std::uint64_t checksum_of_slice(record_id id, byte_view slice) {
  const byte_view rest = slice.subspan(record_size_at);
  return XXH3_64bits_withSeed(rest.data(), rest.size(), number(id));
}

void add_to_parity(bytes& parity, const bytes& slice) {
  for (std::size_t at = slice_data_at; at < parity.size(); ++at) {
    parity[at] ^= slice[at];
  }
}

}  // namespace

bytes make_archive_header(std::uint64_t version) {
  bytes header(archive_header_size);
  std::ranges::copy(archive_magic, header.begin());
  store_le(header, archive_version_at, version);
  store_le<std::uint64_t>(header, archive_checksum_at,
                          XXH3_64bits(header.data(), archive_checksum_at));
  return header;
}

header_state judge_archive_header(byte_view start) {
  if (start.size() < archive_magic.size() ||
      !std::ranges::equal(start.first(archive_magic.size()), archive_magic)) {
    return header_state::foreign;
  }
  if (start.size() < archive_header_size || load_le<std::uint64_t>(start, archive_checksum_at) !=
                                                XXH3_64bits(start.data(), archive_checksum_at)) {
    return header_state::damaged;
  }
  require_known_version("archive", load_le<std::uint64_t>(start, archive_version_at),
                        archive_format_version);
  return header_state::intact;
}

slicing::slicing(std::size_t record_size)
    : record_size_{record_size},
      data_slices_{std::clamp<std::size_t>(record_size / sector_size, 1, most_data_slices)},
      groups_{std::min<std::size_t>(data_slices_, 2)},
      slice_size_{(record_size + data_slices_ - 1) / data_slices_} {}

std::size_t slicing::frame_size() const {
  return frame_header_size + slice_data_at + slice_size_;
}

std::vector<bytes> slicing::cut(record_id id, byte_view record) const {
  std::vector<bytes> slices(slice_count(), bytes(slice_data_at + slice_size_));
  for (std::size_t index = 0; index < slices.size(); ++index) {
    bytes& slice = slices[index];
    if (index < data_slices_) {
      const byte_view rest = record.subspan(index * slice_size_);
      std::ranges::copy(rest.first(std::min(rest.size(), slice_size_)), &slice[slice_data_at]);
    } else {
      for (std::size_t other = index % groups_; other < data_slices_; other += groups_) {
        add_to_parity(slice, slices[other]);
      }
    }
    store_le(slice, record_size_at, static_cast<std::uint32_t>(record_size_));
    slice[slice_index_at] = static_cast<std::uint8_t>(index);
    store_le(slice, 0, checksum_of_slice(id, slice));
  }
  return slices;
}

std::optional<bytes> slicing::join(std::vector<bytes> slices) const {
  bytes record;
  for (std::size_t index = 0; index < data_slices_; ++index) {
    if (slices[index].empty()) {
      bytes rebuilt(slice_data_at + slice_size_);
      for (std::size_t other = index % groups_; other < slices.size(); other += groups_) {
        if (other != index && slices[other].empty()) {
          return std::nullopt;
        }
        if (other != index) {
          add_to_parity(rebuilt, slices[other]);
        }
      }
      slices[index] = std::move(rebuilt);
    }
    record.insert(record.end(), slices[index].begin() + slice_data_at, slices[index].end());
  }
  record.resize(record_size_);
  return record;
}

std::optional<slice_header> verify_slice(record_id id, byte_view payload) {
  if (payload.size() <= slice_data_at ||
      load_le<std::uint64_t>(payload, 0) != checksum_of_slice(id, payload)) {
    return std::nullopt;
  }
  const slice_header header{load_le<std::uint32_t>(payload, record_size_at),
                            payload[slice_index_at]};
  const slicing layout{header.record_size};
  const bool fits = header.record_size <= slicing::most_record_size &&
                    header.index < layout.slice_count() &&
                    frame_header_size + payload.size() == layout.frame_size();
  return fits ? std::optional{header} : std::nullopt;
}

}  // namespace pleat::fs
