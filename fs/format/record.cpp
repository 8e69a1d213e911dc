#include "format/record.hpp"

#include <fmt/core.h>
#include <xxhash.h>

#include <algorithm>

#include "format/change_coding.hpp"
#include "format/newer_format.hpp"
#include "integer_coding.hpp"

// Layout: a checksum of the rest, seeded with the record's number; the previous record's
// checksum; then blocks, each holding some encoded changes.

namespace pleat::fs {
namespace {

constexpr std::size_t previous_at = 8;
constexpr std::size_t blocks_at = 16;

/// About 8,000 changes. Damage to one block loses no more than that.
constexpr std::size_t weight_per_block = 1 << 20;

std::uint64_t checksum_of(record_id id, byte_view record) {
  const byte_view rest = record.subspan(previous_at);
  return XXH3_64bits_withSeed(rest.data(), rest.size(), number(id));
}

byte_view take_block(byte_view& rest) {
  const std::size_t size = block_header_size + read_block_header(rest).payload_size;
  if (size > rest.size()) {
    throw error{"a record is cut short"};
  }
  const byte_view block = rest.first(size);
  rest = rest.subspan(size);
  return block;
}

void require_known_values(const block_row& row) {
  require_known_codec(row);
  if (row.state > block_state::provisional) {
    refuse_as_newer("block state", number(row.state));
  }
  if (row.level > number(level::max)) {
    refuse_as_newer("level", row.level);
  }
  if (row.content > number(content::incompressible)) {
    refuse_as_newer("content type", row.content);
  }
}

void decode_part(record_id id, byte_view block, std::vector<change>& changes) {
  const bytes encoded = decode_block(block, number(id));
  auto more = decode_changes({reinterpret_cast<const char*>(encoded.data()), encoded.size()});
  for (const change& each : more) {
    if (const auto* row = std::get_if<block_row>(&each)) {
      require_known_values(*row);
    }
  }
  std::ranges::move(more, std::back_inserter(changes));
}

byte_view blocks_of(byte_view record) {
  return record.subspan(std::min(blocks_at, record.size()));
}

}  // namespace

bytes encode_record(record_id id, std::uint64_t previous_checksum, std::span<const change> changes,
                    level effort) {
  bytes record(blocks_at);
  store_le(record, previous_at, previous_checksum);
  while (!changes.empty()) {
    std::size_t count = 0;
    for (std::size_t weight = 0; count < changes.size() && weight < weight_per_block; ++count) {
      weight += weight_of(changes[count]);
    }
    const std::string encoded = encode_changes(changes.first(count));
    const bytes block =
        encode_block({reinterpret_cast<const std::uint8_t*>(encoded.data()), encoded.size()},
                     {codec::lz, effort}, number(id));
    record.insert(record.end(), block.begin(), block.end());
    changes = changes.subspan(count);
  }
  store_le(record, 0, checksum_of(id, record));
  return record;
}

std::optional<record_links> verify_record(record_id id, byte_view record) {
  if (record.size() < blocks_at || load_le<std::uint64_t>(record, 0) != checksum_of(id, record)) {
    return std::nullopt;
  }
  return record_links{load_le<std::uint64_t>(record, 0),
                      load_le<std::uint64_t>(record, previous_at)};
}

std::vector<change> decode_record(record_id id, byte_view record) {
  std::vector<change> changes;
  try {
    for (byte_view rest = blocks_of(record); !rest.empty();) {
      decode_part(id, take_block(rest), changes);
    }
  } catch (const error& failure) {
    if (failure.code() != std::errc::io_error || !verify_record(id, record)) {
      throw;
    }
    throw error{
        fmt::format("record {} is intact, but this pleat cannot read it ({}); upgrade pleat",
                    number(id), failure.what()),
        std::errc::not_supported};
  }
  return changes;
}

std::vector<change> salvage_record(record_id id, byte_view record) {
  std::vector<change> changes;
  for (byte_view rest = blocks_of(record); rest.size() >= block_header_size;) {
    try {
      byte_view after = rest;
      decode_part(id, take_block(after), changes);
      rest = after;
    } catch (const error& failure) {
      if (is_newer_format(failure)) {
        throw;
      }
      rest = rest.subspan(1);  // The size may be what is damaged, so search for the next block.
    }
  }
  return changes;
}

}  // namespace pleat::fs
