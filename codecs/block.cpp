// A block is a header and a payload. The header, little-endian:
//
//    0  u8   codec
//    1  u24  flags: none yet, and a reader refuses any
//    4  u32  size of the data
//    8  u32  size of the payload
//   12  u32  low half of the XXH3 of the data
//   16  u64  XXH3 of bytes 0-15 followed by the payload, seeded with the block's id
//
// The last field finds damage without decoding; the one before it finds a faulty codec.

#include <string>

// The state is on the stack, so the code must be this header's: a later library's may be larger.
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "choose.hpp"
#include "numeric/delta.hpp"
#include "registry.hpp"
#include "wire.hpp"

namespace pleat {
namespace {

using detail::require;

constexpr std::size_t data_size_at = 4;
constexpr std::size_t payload_size_at = 8;
constexpr std::size_t data_check_at = 12;
constexpr std::size_t checksum_at = 16;

/// At level `fast`, data is stored unless coding saves one part in this many.
constexpr std::size_t fast_gain_divisor = 64;

std::uint32_t data_check(byte_view data) {
  return static_cast<std::uint32_t>(XXH3_64bits(data.data(), data.size()));
}

std::uint64_t checksum(byte_view block, std::uint64_t id) noexcept {
  const byte_view payload = block.subspan(block_header_size);
  XXH3_state_t state;
  XXH3_INITSTATE(&state);
  XXH3_64bits_reset_withSeed(&state, id);
  XXH3_64bits_update(&state, block.data(), checksum_at);
  XXH3_64bits_update(&state, payload.data(), payload.size());
  return XXH3_64bits_digest(&state);
}

/// Appends the payload to `block`, which has room for a header, and says which codec made it.
codec append_payload(byte_view data, const options& how, bytes& block) {
  codec used = how.codec;
  if (used == codec::automatic) {
    used = detail::encode_with_best_codec(data, how.level, block);
  } else if (used == codec::delta && how.layout.width != 0) {
    detail::delta_encode_as(data, how.layout, how.level, detail::best_isa(), block);
  } else {
    detail::codec_for(used).encode(data, how.level, detail::best_isa(), block);
  }
  const std::size_t least_gain = how.level == level::fast ? data.size() / fast_gain_divisor : 0;
  if (used != codec::raw && block.size() - block_header_size + least_gain >= data.size()) {
    block.resize(block_header_size);
    detail::put_bytes(block, data);
    return codec::raw;
  }
  return used;
}

}  // namespace

bytes encode_block(byte_view data, const options& how, std::uint64_t id) {
  if (data.size() > max_block_data_size) {
    throw error{"a block holds at most " + std::to_string(max_block_data_size >> 20) + " MiB",
                std::errc::invalid_argument};
  }
  static_cast<void>(name_of(how.level));  // Refuses a value that is no level.
  bytes block(block_header_size);
  const codec used = append_payload(data, how, block);
  block[0] = static_cast<std::uint8_t>(used);
  store_le(&block[data_size_at], static_cast<std::uint32_t>(data.size()));
  store_le(&block[payload_size_at], static_cast<std::uint32_t>(block.size() - block_header_size));
  store_le(&block[data_check_at], data_check(data));
  store_le(&block[checksum_at], checksum(block, id));
  return block;
}

block_header read_block_header(byte_view block) {
  require(block.size() >= block_header_size, "the header ends early");
  if (const std::uint32_t reserved = load_le<std::uint32_t>(block.data()) >> 8; reserved != 0) {
    throw error{"unknown flags " + std::to_string(reserved) +
                ": the block is damaged, or needs a newer pleat"};
  }
  const block_header header{detail::codec_for(static_cast<codec>(block[0])).id,
                            load_le<std::uint32_t>(&block[data_size_at]),
                            load_le<std::uint32_t>(&block[payload_size_at])};
  require(header.data_size <= max_block_data_size && header.payload_size <= header.data_size,
          "impossible sizes");
  return header;
}

bool block_is_intact(byte_view block, std::uint64_t id) noexcept {
  return block.size() >= block_header_size &&
         block.size() - block_header_size == load_le<std::uint32_t>(&block[payload_size_at]) &&
         checksum(block, id) == load_le<std::uint64_t>(&block[checksum_at]);
}

void decode_block(byte_view block, byte_span data, std::uint64_t id) {
  const block_header header = read_block_header(block);
  require(block_is_intact(block, id), "wrong checksum");
  require(data.size() == header.data_size, "it is not of the expected size");
  detail::codec_for(header.codec)
      .decode(block.subspan(block_header_size), detail::best_isa(), data);
  require(data_check(data) == load_le<std::uint32_t>(&block[data_check_at]),
          "it decodes to the wrong bytes");
}

bytes decode_block(byte_view block, std::uint64_t id) {
  bytes data(read_block_header(block).data_size);
  decode_block(block, data, id);
  return data;
}

}  // namespace pleat
