#pragma once

// How the command speaks: exit statuses, error lines and sizes.

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

#include "store/about.hpp"

namespace pleat::tool {

using fs::about;

enum class exit_status : int { done = 0, failed = 1, wrong_usage = 2 };

class usage_error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Opens /dev/null for each standard stream that is closed, so that no file gets its number.
void occupy_standard_streams();

/// Writes "pleat: MESSAGE" to standard error as one line, whatever bytes the message holds.
void print_message(std::string_view message);

/// Writes to standard output, and throws if that fails.
void print_output(std::string_view text);

/// Such as "512 B" or "84.2 MB", in powers of ten.
[[nodiscard]] std::string format_size(std::uint64_t size);

/// "1 file", "2 files".
[[nodiscard]] std::string counted(std::uint64_t count, std::string_view noun);

}  // namespace pleat::tool
