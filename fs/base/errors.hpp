#pragma once

// The exceptions that fs/ throws, helpers to tell them apart, and the callbacks that report
// messages and progress.

#include <cerrno>
#include <cstdint>
#include <exception>
#include <functional>
#include <string>
#include <string_view>
#include <system_error>

#include <pleat/error.hpp>

namespace pleat::fs {

/// Takes one line about something that went wrong with no caller to tell. Any thread may call it.
using log_sink = std::function<void(std::string_view)>;

/// Told how many of the bytes that there are to work through are done.
using progress_sink = std::function<void(std::uint64_t done_bytes, std::uint64_t total_bytes)>;

inline void ignore_progress(std::uint64_t /*done_bytes*/, std::uint64_t /*total_bytes*/) {}

/// Throws "WHAT: the text for `code`".
[[noreturn]] inline void throw_errno(const std::string& what, int code = errno) {
  throw error{what + ": " + std::generic_category().message(code), static_cast<std::errc>(code)};
}

/// Runs `action`, and turns any failure into a `pleat::error` that begins with "CONTEXT: ".
template <typename Action>
auto with_context(std::string_view context, Action action) {
  try {
    return action();
  } catch (const std::system_error& failure) {
    throw error{std::string{context} + ": " + failure.what(),
                static_cast<std::errc>(failure.code().value())};
  }
}

/// An ordinary refusal of a filesystem call, such as "File exists": an answer, not a fault.
class refusal : public error {
 public:
  explicit refusal(std::errc code) : error{std::make_error_code(code).message(), code} {}
};

/// Passes on what a system call returned, or refuses with its errno if that is negative.
template <typename Result>
Result require_success(Result result) {
  if (result < 0) {
    throw refusal{static_cast<std::errc>(errno)};
  }
  return result;
}

[[nodiscard]] inline bool is_disk_full(const std::exception& failure) {
  const auto* system = dynamic_cast<const std::system_error*>(&failure);
  return system != nullptr && system->code() == std::errc::no_space_on_device;
}

/// Whether it is a lack of room, memory or descriptors, which says nothing about the store and may
/// pass.
[[nodiscard]] inline bool is_shortage(const std::exception& failure) {
  const auto* system = dynamic_cast<const std::system_error*>(&failure);
  const int code = system != nullptr ? system->code().value() : 0;
  return code == ENOSPC || code == ENOMEM || code == EMFILE || code == ENFILE;
}

/// Runs `action`. Returns false, instead of throwing, if it finds the disk full.
template <typename Action>
bool unless_disk_full(Action action) {
  try {
    action();
    return true;
  } catch (const std::system_error& failure) {
    if (!is_disk_full(failure)) {
      throw;
    }
    return false;
  }
}

/// Runs `action`. Returns false, instead of throwing, if a file that it needs does not exist.
template <typename Action>
bool unless_missing(Action action) {
  try {
    action();
    return true;
  } catch (const std::system_error& failure) {
    if (failure.code() != std::errc::no_such_file_or_directory &&
        failure.code().value() != ESTALE) {
      throw;
    }
    return false;
  }
}

}  // namespace pleat::fs
