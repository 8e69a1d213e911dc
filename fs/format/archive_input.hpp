#pragma once

// Finds the frames and records in the bytes of an archive, and rebuilds damaged records from their
// parity.

#include <functional>
#include <string>

#include "base/errors.hpp"
#include "format/archive_file.hpp"

namespace pleat::fs {

/// Fills `out` from `offset`, or as much of it as there is, and returns the count. No byte is asked
/// for twice, nor after a later one, so a pipe can serve.
using forward_source = std::function<std::size_t(std::uint64_t offset, byte_span out)>;

/// A file as a source. Its bad sectors read as zeros, which no checksum accepts.
[[nodiscard]] forward_source source_from(std::shared_ptr<io::file> file);

/// Finds an archive's records from front to back, past any damage, and mends them if it can.
class archive_input {
 public:
  struct found_record {
    record_id id;
    bytes encoded;
    std::uint64_t end;  ///< Of its frames. Its blocks follow.
  };

  /// Throws unless this is an archive of a known version. `damage` is told of each fault.
  archive_input(forward_source source, log_sink damage);

  /// The first whole record from `offset` on, or nothing if the file ends first.
  [[nodiscard]] std::optional<found_record> find_record(std::uint64_t offset);

  /// What follows the header of the frame that should be at `expected`. It is short if the file is.
  [[nodiscard]] bytes read_payload(const frame& expected);

  /// Whether there is a byte at `offset`.
  [[nodiscard]] bool reaches(std::uint64_t offset) { return !peek(offset, 1).empty(); }

 private:
  /// Valid until the next call, whose offset must not be lower.
  [[nodiscard]] byte_view peek(std::uint64_t offset, std::size_t size);
  [[nodiscard]] std::optional<frame> find_slice(std::uint64_t offset, std::uint64_t limit);
  void report(std::uint64_t begin, std::uint64_t end) const;

  forward_source source_;
  log_sink damage_;
  bytes window_;
  std::uint64_t window_offset_ = 0;
  /// Where the search for the first record has got to.
  std::uint64_t first_slice_at_ = archive_header_size;
};

}  // namespace pleat::fs
