#pragma once

// The command's exit statuses, messages and status line, and the way that it prints sizes.

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

#include "base/errors.hpp"

namespace pleat::tool {

using fs::with_context;

enum class exit_status : int { done = 0, failed = 1, wrong_usage = 2 };

class usage_error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Opens /dev/null for each standard stream that is closed, so that no file gets its number.
void occupy_standard_streams();

/// Writes "pleat: MESSAGE" to standard error as one line, whatever bytes the message holds.
void print_message(std::string_view message);

/// Prints a failure's message, and adds what to do about a mount that has died.
void print_failure(const std::exception& failure);

/// Writes to standard output, and throws if that fails.
void print_output(std::string_view text);

/// How wide a status line may be. Zero if standard error is no terminal that can show one, or the
/// command is in the background.
[[nodiscard]] std::size_t status_width();

/// Draws a line on standard error, in place of the last. Printing anything else erases it.
void show_status(std::string_view line);
void erase_status();

/// Such as "3.76", or "-" if either size is zero.
[[nodiscard]] std::string format_ratio(std::uint64_t logical_bytes, std::uint64_t stored_bytes);

/// Such as "512 B" or "84.2 MB", in powers of ten.
[[nodiscard]] std::string format_size(std::uint64_t size);

/// "1 file", "2 files".
[[nodiscard]] std::string counted(std::uint64_t count, std::string_view noun);

}  // namespace pleat::tool
