#pragma once

// Room for working data that may not fit in memory.

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace pleat::index {

class connection;

enum class temporary_place {
  memory,
  /// A nameless file in TMPDIR or /var/tmp. It is made only if a cache in memory overflows.
  file,
};

/// Strings by number, in a temporary file. Not thread-safe. Failures throw index::failure.
class scratch_table {
 public:
  scratch_table();
  ~scratch_table();

  void put(std::uint64_t key, std::string_view value);
  /// Empty if there is none.
  [[nodiscard]] std::string get(std::uint64_t key) const;
  /// The lowest key from `key` on.
  [[nodiscard]] std::optional<std::uint64_t> first_key_from(std::uint64_t key) const;

 private:
  std::unique_ptr<connection> db_;
};

}  // namespace pleat::index
