#include "format/archive_record.hpp"

#include <xxhash.h>

#include <algorithm>

#include "format/change_coding.hpp"
#include "format/newer_format.hpp"
#include "integer_coding.hpp"

// Layout: the role; the previous record's checksum; a block that holds the encoded changes; zeros.

namespace pleat::fs {
namespace {

constexpr std::size_t previous_checksum_at = 1;
constexpr std::size_t batch_at = 9;
constexpr std::size_t most_record_weight = 32 << 20;
constexpr std::size_t most_weight_per_byte = 1024;

}  // namespace

bytes encode_archive_record(record_id id, const archive_record& record, std::size_t least_size) {
  const std::string batch = encode_changes(record.changes);
  const byte_view data{reinterpret_cast<const std::uint8_t*>(batch.data()), batch.size()};
  // Names favour the one, and long runs of like numbers the other.
  const bytes block = std::min(encode_block(data, {codec::bwt}, number(id)),
                               encode_block(data, {codec::lz, level::fast}, number(id)),
                               [](const bytes& a, const bytes& b) { return a.size() < b.size(); });
  if (!std::ranges::equal(decode_block(block, number(id)), data)) {
    throw error{"a new record did not decode to its data"};
  }
  std::size_t weight = 0;
  for (const change& each : record.changes) {
    weight += weight_of(each);
  }
  bytes encoded(std::max({batch_at + block.size(), least_size,
                          std::max(weight, batch.size()) / most_weight_per_byte + 1}));
  encoded[0] = number(record.role);
  store_le(encoded, previous_checksum_at, record.previous_checksum);
  std::ranges::copy(block, &encoded[batch_at]);
  return encoded;
}

archive_record decode_archive_record(record_id id, byte_view encoded) {
  if (encoded.size() < batch_at + block_header_size) {
    throw error{"it is too short"};
  }
  archive_record record{record_role{encoded[0]},
                        load_le<std::uint64_t>(encoded, previous_checksum_at)};
  if (record.role != record_role::tree && record.role != record_role::data &&
      record.role != record_role::end) {
    refuse_as_newer("record kind", number(record.role));
  }
  const byte_view rest = encoded.subspan(batch_at);
  const block_header header = read_block_header(rest);
  const std::size_t most_weight =
      std::min(most_record_weight, encoded.size() * most_weight_per_byte);
  if (header.data_size > most_weight || header.payload_size > rest.size() - block_header_size) {
    throw error{"it claims more bytes than a record may hold"};
  }
  // The others could take a thousand times as long to decode.
  if (header.codec != codec::raw && header.codec != codec::lz && header.codec != codec::bwt) {
    throw error{"its codec is not one for records"};
  }
  const bytes batch = decode_block(rest.first(block_header_size + header.payload_size), number(id));
  record.changes =
      decode_changes({reinterpret_cast<const char*>(batch.data()), batch.size()}, most_weight);
  return record;
}

std::uint64_t checksum_of_archive_record(byte_view encoded) {
  return XXH3_64bits(encoded.data(), encoded.size());
}

}  // namespace pleat::fs
