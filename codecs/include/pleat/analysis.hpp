#pragma once

/// Measures of how compressible some bytes are, as `pleat analyze` shows them. Any number of
/// threads may call them at once.

#include <pleat/codecs.hpp>

namespace pleat {

/// The entropy of symbols with these counts, in bits for each symbol.
[[nodiscard]] double entropy(std::span<const std::uint32_t> counts);

/// The bits for each byte of `data` that are left once the `order` bytes before it are known, by
/// the counts in `data` itself. `order` is 0, 1 or 2.
[[nodiscard]] double conditional_entropy(byte_view data, unsigned order);

/// How bytes divide into records of numbers.
struct record_layout {
  struct field {
    unsigned width = 1;  ///< In bytes.
    bool big_endian = false;
  };

  std::vector<field> fields{field{1, false}};
  std::size_t offset = 0;      ///< Where the first whole record starts.
  std::size_t row_length = 0;  ///< In records; 0 if they do not form a grid.
};

/// What the codec `delta` finds in the largest part of `data`, if that part holds numbers. A later
/// release may find a better layout.
[[nodiscard]] std::optional<record_layout> find_layout(byte_view data);

/// `data` with each number replaced by its difference from the one a record before.
[[nodiscard]] bytes differences(byte_view data, const record_layout& form = {});

}  // namespace pleat
