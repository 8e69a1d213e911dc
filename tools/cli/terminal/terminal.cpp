#include "terminal/terminal.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstdio>
#include <cstdlib>

#include "base/errors.hpp"
#include "base/printable.hpp"

namespace pleat::tool {
namespace {

constexpr std::string_view erase_line = "\r\x1b[K";

/// A process has one terminal, and any thread may have something to say on it.
std::atomic<bool> is_status_shown = false;

void print_error_text(const std::string& text) {
  std::fputs(text.c_str(), stderr);
}

}  // namespace

void occupy_standard_streams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    // In the wrong direction, so that using the stream still fails.
    if (::fcntl(stream, F_GETFD) < 0 &&
        ::open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY) != stream) {
      fs::throw_errno("/dev/null");
    }
  }
}

void print_message(std::string_view message) {
  erase_status();
  print_error_text("pleat: " + fs::printable(message) + '\n');
}

void print_failure(const std::exception& failure) {
  std::string message = failure.what();
  if (message.ends_with(std::generic_category().message(ENOTCONN))) {
    message += "; if it is in a pleat mount, its daemon has died: run pleat unmount";
  }
  print_message(message);
}

void print_output(std::string_view text) {
  erase_status();
  if ((!text.empty() && std::fwrite(text.data(), text.size(), 1, stdout) != 1) ||
      std::fflush(stdout) != 0) {
    fs::throw_errno("standard output");
  }
}

std::size_t status_width() {
  constexpr std::size_t usual_columns = 80;
  const char* const type = std::getenv("TERM");
  if (::isatty(STDERR_FILENO) == 0 || (type != nullptr && std::string_view{type} == "dumb")) {
    return 0;
  }
  if (const pid_t foreground = ::tcgetpgrp(STDERR_FILENO);
      foreground > 0 && foreground != ::getpgrp()) {
    return 0;
  }
  winsize size{};
  ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
  return (size.ws_col > 0 ? size.ws_col : usual_columns) - 1;  // A full line would wrap.
}

void show_status(std::string_view line) {
  print_error_text(std::string{erase_line}.append(line));
  is_status_shown = true;
}

void erase_status() {
  if (is_status_shown.exchange(false)) {
    print_error_text(std::string{erase_line});
  }
}

std::string format_ratio(std::uint64_t logical_bytes, std::uint64_t stored_bytes) {
  return logical_bytes == 0 || stored_bytes == 0
             ? "-"
             : fmt::format("{:.2f}",
                           static_cast<double>(logical_bytes) / static_cast<double>(stored_bytes));
}

std::string format_size(std::uint64_t size) {
  constexpr std::array units{"kB", "MB", "GB", "TB", "PB", "EB"};
  if (size < 1000) {
    return fmt::format("{} B", size);
  }
  double value = static_cast<double>(size) / 1000;
  std::size_t unit = 0;
  for (; value >= 999.95; ++unit) {
    value /= 1000;
  }
  return fmt::format("{:.1f} {}", value, units.at(unit));
}

std::string counted(std::uint64_t count, std::string_view noun) {
  if (count == 1) {
    return fmt::format("1 {}", noun);
  }
  return noun.ends_with('y') ? fmt::format("{} {}ies", count, noun.substr(0, noun.size() - 1))
                             : fmt::format("{} {}s", count, noun);
}

}  // namespace pleat::tool
