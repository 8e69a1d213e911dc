#pragma once

/// The parts of a `.plt` stream: a header, blocks, and a table after every so many blocks and at
/// the end. docs/internals/stream-format.md has the layout.

#include <array>
#include <optional>
#include <vector>

#include <pleat/codecs.hpp>

namespace pleat::detail {

/// Throws "damaged stream: FAULT" unless `condition` holds.
void require_of_stream(bool condition, const char* fault);

class stream_header {
 public:
  static constexpr std::array<std::uint8_t, 4> magic{0x89, 'P', 'L', 'T'};
  static constexpr std::size_t fixed_size = 11;

  /// The header for a stream that starts with `first_data`, which tells it from other streams.
  stream_header(byte_view first_data, const std::optional<pipeline>& stages);

  /// `stored` has the size that `size_from` gives.
  explicit stream_header(byte_view stored);

  /// Whether `start` agrees with the magic number as far as both go.
  [[nodiscard]] static bool may_start_with(byte_view start);

  /// The size of the header, or more than `start` has if that is too little to tell. Refuses a
  /// newer version.
  [[nodiscard]] static std::size_t size_from(byte_view start);

  [[nodiscard]] const bytes& stored() const { return stored_; }
  [[nodiscard]] const std::optional<pipeline>& stages() const { return stages_; }

  /// Seeds every checksum in the stream, so the header needs none of its own.
  [[nodiscard]] std::uint64_t key() const { return key_; }

  /// Makes the block with this number, from 0.
  [[nodiscard]] bytes encode(byte_view data, const options& how, std::uint64_t number) const;

  /// The size of the data in a whole block, which need not be intact.
  [[nodiscard]] std::uint32_t data_size_of(byte_view block) const;

  [[nodiscard]] bytes decode(byte_view block, std::uint64_t number) const;

 private:
  bytes stored_;
  std::optional<pipeline> stages_;
  std::uint64_t key_;
};

struct table_entry {
  std::uint32_t stored_size;
  std::uint32_t data_size;
  std::uint32_t check;  ///< Of the block's header, and so of all of it.

  [[nodiscard]] static table_entry of(byte_view block, const stream_header& header);
  bool operator==(const table_entry&) const = default;
};

/// Lists the blocks since the table before. It holds only so many, and with it so does the memory
/// of a writer and of a reader.
struct seek_table {
  static constexpr std::uint8_t marker = 0xFF;  ///< Its first byte, and no block's.
  static constexpr std::size_t max_entries = 4096;
  static constexpr std::size_t lead_size = 6;
  static constexpr std::size_t tail_size = 12;

  bool ends_stream = false;
  std::uint64_t first_number = 0;
  std::uint64_t first_offset = 0;  ///< Of its first block, from the start of the stream.
  std::vector<table_entry> entries;

  /// The size of a stored table, from its first `lead_size` or its last `tail_size` bytes.
  [[nodiscard]] static std::size_t size_from_lead(byte_view lead);
  [[nodiscard]] static std::size_t size_from_tail(byte_view tail);

  /// Does not verify the checksum: that is done by comparing with what `store` gives.
  [[nodiscard]] static seek_table parse(byte_view stored);
  [[nodiscard]] bytes store(const stream_header& header) const;

  [[nodiscard]] std::uint64_t stored_size_of_blocks() const;
  [[nodiscard]] std::uint64_t data_size_of_blocks() const;
  [[nodiscard]] std::uint64_t next_number() const { return first_number + entries.size(); }

  /// Stores the table, and becomes the empty one that follows it.
  [[nodiscard]] bytes turn_over(const stream_header& header);
};

}  // namespace pleat::detail
