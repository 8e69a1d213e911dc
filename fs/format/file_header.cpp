#include "format/file_header.hpp"

#include <xxhash.h>

#include <algorithm>

#include "format/newer_format.hpp"
#include "integer_coding.hpp"

namespace pleat::fs {
namespace {

constexpr std::array<std::uint8_t, 8> magic{0x89, 'p', 'l', 'e', 'a', 't', 'f', 's'};
constexpr std::size_t version_at = 8;
constexpr std::size_t role_at = 12;
constexpr std::size_t uuid_at = 16;
constexpr std::size_t segment_at = 32;
constexpr std::size_t checksum_at = 40;

using raw_header = std::array<std::uint8_t, file_header_size>;

std::optional<raw_header> read_with_magic(io::file& file) {
  raw_header raw{};
  file.read(0, raw);
  return std::equal(magic.begin(), magic.end(), raw.begin()) ? std::optional{raw} : std::nullopt;
}

}  // namespace

void write_file_header(io::file& file, const file_header& header) {
  raw_header raw{};
  std::ranges::copy(magic, raw.begin());
  store_le(raw, version_at, store_format_version);
  store_le(raw, role_at, number(header.role));
  std::ranges::copy(header.uuid, &raw[uuid_at]);
  store_le(raw, segment_at, number(header.segment));
  store_le<std::uint64_t>(raw, checksum_at, XXH3_64bits(raw.data(), checksum_at));
  file.write(0, raw);
}

std::optional<file_header> read_file_header(io::file& file) {
  const auto raw = read_with_magic(file);
  if (!raw || load_le<std::uint64_t>(*raw, checksum_at) != XXH3_64bits(raw->data(), checksum_at)) {
    return std::nullopt;
  }
  require_known_version("store", load_le<std::uint32_t>(*raw, version_at), store_format_version);
  file_header header{.role = file_role{load_le<std::uint32_t>(*raw, role_at)},
                     .segment = segment_id{load_le<std::uint64_t>(*raw, segment_at)}};
  std::copy_n(&(*raw)[uuid_at], header.uuid.size(), header.uuid.begin());
  return header;
}

std::optional<std::uint32_t> claimed_version(io::file& file) {
  const auto raw = read_with_magic(file);
  return raw ? std::optional{load_le<std::uint32_t>(*raw, version_at)} : std::nullopt;
}

}  // namespace pleat::fs
