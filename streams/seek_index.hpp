#pragma once

#include <functional>
#include <memory>

#include "format.hpp"

namespace pleat::detail {

/// Random access to a file of `.plt` streams. It follows the seek tables back from the end, and
/// checks that they account for every byte. It keeps a few words for each table, and one table.
class seek_index {
 public:
  /// Fills the span from an offset in the file, or throws.
  using read_function = std::function<void(std::uint64_t, byte_span)>;

  seek_index(read_function read, std::uint64_t file_size);

  [[nodiscard]] std::uint64_t data_size() const { return data_size_; }

  struct block {
    std::uint64_t start;  ///< In the data.
    bytes data;
  };

  /// Decodes the one block that holds the byte at `position`, which is below `data_size()`.
  [[nodiscard]] block block_at(std::uint64_t position);

 private:
  /// A table and the blocks that it lists.
  struct section {
    std::shared_ptr<const stream_header> header;
    std::uint64_t end;  ///< In the file.
    std::uint64_t data_size;
    std::uint64_t data_start = 0;
  };

  /// A table as it is found in the file.
  struct found_table {
    seek_table table;
    bytes stored;
    std::uint64_t blocks_start = 0;
  };

  [[nodiscard]] bytes read(std::uint64_t offset, std::size_t size) const;
  [[nodiscard]] bytes read_before(std::uint64_t end, std::size_t size) const;
  [[nodiscard]] found_table table_before(std::uint64_t end) const;
  [[nodiscard]] stream_header header_at(std::uint64_t offset) const;

  /// Adds the sections of the stream that ends at `end`, last first, and says where it starts.
  std::uint64_t add_stream(std::uint64_t end);

  read_function read_;
  std::uint64_t file_size_;
  std::uint64_t data_size_ = 0;
  std::vector<section> sections_;
  const section* current_ = nullptr;
  found_table current_table_;
};

}  // namespace pleat::detail
