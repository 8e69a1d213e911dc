#pragma once

// Refuses data from a newer pleat. A value that is unknown although its checksum is right is not
// damage, so it gives ENOTSUP, which recovery and repair never work around.

#include <cstdint>
#include <string>
#include <system_error>

#include <pleat/error.hpp>

namespace pleat::fs {

/// Such as "frame kind" and 88.
[[noreturn]] inline void refuse_as_newer(const std::string& what, std::uint64_t value) {
  throw error{what + ' ' + std::to_string(value) + " is newer than this pleat reads; upgrade pleat",
              std::errc::not_supported};
}

/// `format` is "store" or "archive".
inline void require_known_version(const std::string& format, std::uint64_t version,
                                  std::uint64_t newest_known) {
  if (version > newest_known) {
    refuse_as_newer(format + " format version", version);
  }
}

[[nodiscard]] inline bool is_newer_format(const std::system_error& failure) {
  return failure.code() == std::errc::not_supported;
}

}  // namespace pleat::fs
