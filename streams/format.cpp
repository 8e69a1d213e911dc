#include "format.hpp"

#include <xxhash.h>

#include <algorithm>
#include <numeric>

#include "wire.hpp"

namespace pleat::detail {
namespace {

constexpr std::uint8_t version = 1;
constexpr std::size_t version_at = 4;
constexpr std::size_t pipeline_size_at = 9;

/// Before what a pipeline made: the size of the data, and its check.
constexpr std::size_t staged_prefix_size = 8;

constexpr std::size_t table_size_at = 2;
constexpr std::size_t least_table_size = seek_table::lead_size + 2 + seek_table::tail_size;
constexpr std::size_t most_entry_size = 12;
constexpr std::size_t most_table_size = 64 + seek_table::max_entries * most_entry_size;

std::uint64_t hash_of(byte_view data, std::uint64_t seed = 0) {
  return XXH3_64bits_withSeed(data.data(), data.size(), seed);
}

std::uint32_t check_of(byte_view data) {
  return static_cast<std::uint32_t>(hash_of(data));
}

std::size_t checked_table_size(const std::uint8_t* field) {
  const auto size = load_le<std::uint32_t>(field);
  require_of_stream(size >= least_table_size && size <= most_table_size,
                    "it is cut short, or its seek table has an impossible size");
  return size;
}

}  // namespace

void require_of_stream(bool condition, const char* fault) {
  if (!condition) {
    throw error{std::string{"damaged stream: "} + fault};
  }
}

stream_header::stream_header(byte_view first_data, const std::optional<pipeline>& stages)
    : stored_{magic.begin(), magic.end()}, stages_{stages} {
  const std::string text = stages ? stages->text() : "";
  stored_.push_back(version);
  put_fixed(stored_, check_of(first_data));
  put_fixed(stored_, static_cast<std::uint16_t>(text.size()));
  stored_.insert(stored_.end(), text.begin(), text.end());
  key_ = hash_of(stored_);
}

stream_header::stream_header(byte_view stored)
    : stored_{stored.begin(), stored.end()}, key_{hash_of(stored)} {
  const std::string text{stored.begin() + fixed_size, stored.end()};
  // The text may end up in a message.
  const auto is_plain = [](char letter) { return letter > ' ' && letter <= '~'; };
  require_of_stream(std::ranges::all_of(text, is_plain), "its pipeline is not text");
  try {
    stages_ = text.empty() ? std::nullopt : std::optional{pipeline{text}};
  } catch (const error& failure) {
    throw error{std::string{"the stream is damaged, or needs a newer pleat: "} + failure.what()};
  }
}

bool stream_header::may_start_with(byte_view start) {
  start = start.first(std::min(start.size(), magic.size()));
  return std::equal(start.begin(), start.end(), magic.begin());
}

std::size_t stream_header::size_from(byte_view start) {
  if (start.size() > version_at && start[version_at] != version) {
    require_of_stream(start[version_at] > version, "it has no version");
    throw error{"stream format version " + std::to_string(start[version_at]) +
                    " is newer than this pleat reads; upgrade pleat",
                std::errc::not_supported};
  }
  return fixed_size +
         (start.size() < fixed_size ? 0 : load_le<std::uint16_t>(&start[pipeline_size_at]));
}

bytes stream_header::encode(byte_view data, const options& how, std::uint64_t number) const {
  if (!stages_) {
    return encode_block(data, how, key_ + number);
  }
  bytes staged;
  put_fixed(staged, static_cast<std::uint32_t>(data.size()));
  put_fixed(staged, check_of(data));
  put_bytes(staged, stages_->encode(data));
  return encode_block(staged, {codec::raw}, key_ + number);
}

std::uint32_t stream_header::data_size_of(byte_view block) const {
  const block_header header = read_block_header(block);
  std::uint32_t size = header.data_size;
  if (stages_) {
    require(header.codec == codec::raw && size >= staged_prefix_size, "it is not a pipeline's");
    size = reader{block.subspan(block_header_size)}.fixed<std::uint32_t>();
  }
  require(size > 0 && size <= max_block_data_size, "impossible sizes");
  return size;
}

bytes stream_header::decode(byte_view block, std::uint64_t number) const {
  // First, so that a size that is damaged is never allocated.
  if (!block_is_intact(block, key_ + number)) {
    throw error{"damaged stream: block " + std::to_string(number) +
                " is altered, missing or out of place"};
  }
  const std::uint32_t size = data_size_of(block);
  bytes data = decode_block(block, key_ + number);
  if (stages_) {
    reader staged{byte_view{data}.subspan(sizeof size)};
    const auto check = staged.fixed<std::uint32_t>();
    data = stages_->decode(staged.rest(), size);
    require(data.size() == size && check_of(data) == check, "it decodes to the wrong bytes");
  }
  return data;
}

table_entry table_entry::of(byte_view block, const stream_header& header) {
  return {static_cast<std::uint32_t>(block.size()), header.data_size_of(block),
          check_of(block.first(block_header_size))};
}

std::size_t seek_table::size_from_lead(byte_view lead) {
  return checked_table_size(&lead[table_size_at]);
}

std::size_t seek_table::size_from_tail(byte_view tail) {
  return checked_table_size(tail.data());
}

seek_table seek_table::parse(byte_view stored) {
  constexpr std::uint64_t most_offset = std::uint64_t{1} << 62;
  require_of_stream(stored[0] == marker, "it is cut short, or its seek table is altered");
  reader in{stored.subspan(lead_size, stored.size() - lead_size - tail_size)};
  try {
    seek_table table{stored[1] != 0, in.varint(most_offset), in.varint(most_offset)};
    while (in.remaining() > 0) {
      const auto payload_size = in.varint(max_block_data_size);
      table.entries.push_back({static_cast<std::uint32_t>(block_header_size + payload_size),
                               static_cast<std::uint32_t>(in.varint(max_block_data_size)),
                               in.fixed<std::uint32_t>()});
    }
    return table;
  } catch (const error&) {
    throw error{"damaged stream: its seek table is altered"};
  }
}

bytes seek_table::store(const stream_header& header) const {
  bytes out(lead_size);
  out[0] = marker;
  out[1] = ends_stream ? 1 : 0;
  put_varint(out, first_number);
  put_varint(out, first_offset);
  for (const table_entry& entry : entries) {
    put_varint(out, entry.stored_size - block_header_size);
    put_varint(out, entry.data_size);
    put_fixed(out, entry.check);
  }
  const auto size = static_cast<std::uint32_t>(out.size() + tail_size);
  store_le(&out[table_size_at], size);
  put_fixed(out, size);
  put_fixed(out, hash_of(out, header.key()));
  return out;
}

std::uint64_t seek_table::stored_size_of_blocks() const {
  return std::transform_reduce(
      entries.begin(), entries.end(), std::uint64_t{0}, std::plus{},
      [](const table_entry& each) -> std::uint64_t { return each.stored_size; });
}

std::uint64_t seek_table::data_size_of_blocks() const {
  return std::transform_reduce(
      entries.begin(), entries.end(), std::uint64_t{0}, std::plus{},
      [](const table_entry& each) -> std::uint64_t { return each.data_size; });
}

bytes seek_table::turn_over(const stream_header& header) {
  bytes stored = store(header);
  *this = {false, next_number(), first_offset + stored_size_of_blocks() + stored.size()};
  return stored;
}

}  // namespace pleat::detail
