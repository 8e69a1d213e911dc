#pragma once

#include <string>
#include <system_error>

namespace pleat::index {

enum class fault { io, full, corrupt, newer_format };

/// A failed index call. Its code is ENOSPC for `fault::full`, otherwise EIO.
class failure : public std::system_error {
 public:
  failure(fault kind, const std::string& message)
      : std::system_error{std::make_error_code(kind == fault::full ? std::errc::no_space_on_device
                                                                   : std::errc::io_error)},
        kind_{kind},
        message_{message} {}

  [[nodiscard]] fault kind() const noexcept { return kind_; }
  [[nodiscard]] const char* what() const noexcept override { return message_.what(); }

 private:
  fault kind_;
  std::runtime_error message_;
};

/// After a failed sync, what reached the disk is unknown, and a second sync would claim success. So
/// it is never taken for a shortage that may pass.
[[noreturn]] inline void throw_sync_failure(const std::system_error& cause) {
  throw failure{fault::io, std::string{"index: "} + cause.what()};
}

}  // namespace pleat::index
