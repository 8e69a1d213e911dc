#pragma once

// The interface through which SQLite reads and writes the pages of an index.

#include <array>
#include <cstdint>

namespace pleat::index {

inline constexpr int page_size = 4096;
/// At the end of each page. The database must reserve these bytes.
inline constexpr int page_checksum_size = 8;

using page = std::array<std::uint8_t, page_size>;
/// From 1, as in SQLite.
using page_number = std::uint32_t;

/// Failures throw std::system_error, or std::bad_alloc.
class page_store {
 public:
  virtual ~page_store() = default;

  /// Returns false if the page is damaged or missing.
  [[nodiscard]] virtual bool read(page_number number, page& out) = 0;
  virtual void write(page_number number, const page& contents) = 0;
  virtual void truncate(page_number count) = 0;
  [[nodiscard]] virtual page_number page_count() = 0;
};

}  // namespace pleat::index
