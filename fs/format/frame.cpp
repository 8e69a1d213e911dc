#include "format/frame.hpp"

#include <xxhash.h>

#include <algorithm>

#include "format/newer_format.hpp"
#include "integer_coding.hpp"

namespace pleat::fs {
namespace {

constexpr std::array<std::uint8_t, 3> frame_magic{0xf5, 'p', 'f'};
constexpr std::size_t kind_at = 3;
constexpr std::size_t size_at = 4;
constexpr std::size_t id_at = 8;
constexpr std::size_t frame_checksum_at = 16;

std::uint64_t checksum_of(const frame_place& place, byte_view header) {
  std::array<std::uint8_t, frame_checksum_at + sizeof(store_uuid) + 16> input{};
  std::ranges::copy(header.first(frame_checksum_at), input.begin());
  std::ranges::copy(place.uuid, &input[frame_checksum_at]);
  store_le(input, input.size() - 16, number(place.segment));
  store_le(input, input.size() - 8, place.offset);
  return XXH3_64bits(input.data(), input.size());
}

std::optional<frame> parse_header(const frame_place& place, byte_view header) {
  if (header.size() < frame_header_size ||
      !std::ranges::equal(header.first(frame_magic.size()), frame_magic) ||
      load_le<std::uint64_t>(header, frame_checksum_at) != checksum_of(place, header)) {
    return std::nullopt;
  }
  const frame_kind kind{header[kind_at]};
  if (kind != frame_kind::block && kind != frame_kind::record) {
    refuse_as_newer("frame kind", number(kind));
  }
  const frame found{kind, load_le<std::uint64_t>(header, id_at), place.segment, place.offset,
                    load_le<std::uint32_t>(header, size_at)};
  return found.size >= frame_header_size ? std::optional{found} : std::nullopt;
}

}  // namespace

std::optional<frame> next_frame(io::file& file, frame_place place, std::uint64_t file_size) {
  constexpr std::size_t search_size = 256 << 10;
  for (bytes window(frame_header_size); place.offset + frame_header_size <= file_size;
       window.resize(search_size)) {
    const byte_view read = byte_view{window}.first(file.read(place.offset, window));
    if (read.size() < frame_header_size) {
      break;
    }
    const auto found = find_frame(place, read);
    if (found && found->end() <= file_size) {
      return found;
    }
    place.offset = found ? found->offset + 1 : place.offset + read.size() - frame_header_size + 1;
  }
  return std::nullopt;
}

bytes make_frame(const frame_place& place, frame_kind kind, std::uint64_t id, byte_view payload) {
  if (payload.size() > UINT32_MAX - frame_header_size) {
    throw error{"too many changes for one record", std::errc::file_too_large};
  }
  bytes result;
  result.reserve(frame_header_size + payload.size());
  result.resize(frame_header_size);
  std::ranges::copy(frame_magic, result.begin());
  result[kind_at] = number(kind);
  store_le(result, size_at, static_cast<std::uint32_t>(frame_header_size + payload.size()));
  store_le(result, id_at, id);
  store_le(result, frame_checksum_at, checksum_of(place, result));
  result.insert(result.end(), payload.begin(), payload.end());
  return result;
}

std::optional<frame> frame_at(io::file& file, const frame_place& place) {
  std::array<std::uint8_t, frame_header_size> header{};
  file.read(place.offset, header);
  return parse_header(place, header);
}

std::optional<frame> find_frame(frame_place start, byte_view window) {
  for (; window.size() >= frame_header_size; window = window.subspan(1), ++start.offset) {
    if (const auto found =
            window[0] == frame_magic[0] ? parse_header(start, window) : std::nullopt) {
      return found;
    }
  }
  return std::nullopt;
}

void scan_frames(io::file& file, frame_place start,
                 const std::function<void(const frame&)>& visit) {
  const std::uint64_t file_size = file.size();
  while (const auto found = next_frame(file, start, file_size)) {
    visit(*found);
    start.offset = found->end();
  }
}

}  // namespace pleat::fs
