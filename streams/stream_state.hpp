#pragma once

#include <ios>
#include <string>

#include <pleat/error.hpp>

namespace pleat::detail {

/// Runs `action`, and keeps the message of what it throws.
auto noting_failure(std::string& message, const auto& action) {
  try {
    return action();
  } catch (const std::exception& failure) {
    message = failure.what();
    throw;
  }
}

/// Runs `action`, and sets `failbit` if it fails. A stream that is to throw then throws the cause,
/// not the standard library's "iostream error".
void or_set_failbit(std::ios& stream, const auto& action) {
  try {
    action();
  } catch (const error&) {
    const bool throws = (stream.exceptions() & std::ios::failbit) != 0;
    try {
      stream.setstate(std::ios::failbit);
    } catch (const std::ios::failure&) {
      // The cause takes its place.
    }
    if (throws) {
      throw;
    }
  }
}

/// To close what is not open is a failure too. It is not noted, or it would hide why `open` failed.
void close_or_set_failbit(std::ios& stream, auto& buffer) {
  or_set_failbit(stream, [&] {
    if (!buffer.is_open()) {
      throw error{"no file is open", std::errc::bad_file_descriptor};
    }
    buffer.close();
  });
}

}  // namespace pleat::detail
