#pragma once

#include <ios>
#include <stdexcept>
#include <string>
#include <system_error>

namespace pleat {

/// Every failure that pleat reports. `what()` is one line for a person. `code()` is the errno
/// value behind it; damaged data is `std::errc::io_error`.
class error : public std::ios_base::failure {
 public:
  explicit error(const std::string& message, std::errc code = std::errc::io_error)
      : std::ios_base::failure{message, std::make_error_code(code)}, message_{message} {}

  [[nodiscard]] const char* what() const noexcept override { return message_.what(); }

 private:
  // The base class appends the code's text to the message. This copy has none, and copying it
  // cannot throw.
  std::runtime_error message_;
};

}  // namespace pleat
