#pragma once

// Preallocates disk space for writes that have been accepted, so that they cannot fail later for
// lack of it.

#include <mutex>

#include "base/errors.hpp"
#include "disk.hpp"

namespace pleat::fs {

/// Room on the disk, held in a file, for what the volume has accepted but not yet written. Free
/// space alone promises nothing: another program may take it.
///
/// Thread-safe.
class space_reserve {
 public:
  static constexpr const char* file_name = "reserve";

  explicit space_reserve(io::disk& disk) : disk_{disk} {}

  /// Whether `new_bytes` more may be accepted. If so, `owed_bytes` are now held, and
  /// `headroom_bytes` are free beyond them.
  [[nodiscard]] bool admit(std::uint64_t new_bytes, std::uint64_t owed_bytes,
                           std::uint64_t headroom_bytes);

  /// Holds exactly `size` bytes, if the disk has them.
  void resize(std::uint64_t size);

  /// Runs `write`. If the disk is full, gives the held room back and runs it again.
  template <typename Write>
  auto with_room(Write write) {
    try {
      return write();
    } catch (const std::system_error& failure) {
      if (!is_disk_full(failure)) {
        throw;
      }
      resize(0);
      return write();
    }
  }

 private:
  bool resize_locked(std::uint64_t size);

  io::disk& disk_;
  std::mutex mutex_;
  std::unique_ptr<io::file> file_;
  std::uint64_t held_bytes_ = 0;
  std::uint64_t credit_bytes_ = 0;  ///< May be admitted before asking the disk again.
};

}  // namespace pleat::fs
