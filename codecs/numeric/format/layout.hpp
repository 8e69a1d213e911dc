#pragma once

/// Describes how bytes divide into records and fields, and reads or writes one field of every
/// record.

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "cpu.hpp"
#include "wire.hpp"

namespace pleat::detail {

/// One number in a record.
struct field {
  unsigned width = 1;  ///< 1, 2, 3, 4 or 8 bytes.
  bool big_endian = false;

  bool operator==(const field&) const = default;

  [[nodiscard]] bool is_valid() const { return (width >= 1 && width <= 4) || width == 8; }
};

/// How some bytes divide into records of numbers. Samples of one channel are records of one field.
struct layout {
  static constexpr std::size_t max_record_size = 128;

  std::size_t lead = 0;  ///< The bytes before the first whole record.
  std::vector<field> fields{field{}};

  bool operator==(const layout&) const = default;

  [[nodiscard]] std::size_t record_size() const;

  /// The whole records in `size` bytes.
  [[nodiscard]] std::size_t record_count(std::size_t size) const {
    return size < lead ? 0 : (size - lead) / record_size();
  }

  /// The same records, seen from `distance` bytes further on.
  [[nodiscard]] layout moved(std::ptrdiff_t distance) const;
};

/// Words pass through a buffer of this many, which stays in the cache.
inline constexpr std::size_t word_batch_size = 1024;

/// One field of a series of records, read as unsigned words.
struct column {
  const std::uint8_t* first;
  std::size_t stride;
  field type;
  std::size_t size;

  void load(std::size_t from, std::span<std::uint64_t> words) const;

  /// Calls `visit(index, words)` for each batch in turn, until it returns false.
  void scan(const auto& visit) const {
    std::array<std::uint64_t, word_batch_size> batch;
    for (std::size_t at = 0; at < size; at += batch.size()) {
      const auto words = std::span{batch}.first(std::min(batch.size(), size - at));
      load(at, words);
      if (!visit(at, std::span<const std::uint64_t>{words})) {
        return;
      }
    }
  }
};

/// A column for each field of the records in `data`.
[[nodiscard]] std::vector<column> columns_of(byte_view data, const layout& form);

/// The reverse of `column::load`.
void store_words(std::span<const std::uint64_t> words, field type, std::size_t stride,
                 std::uint8_t* to);

}  // namespace pleat::detail
