#include "progress_bar.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <utility>

#include "terminal.hpp"

namespace pleat::tool {
namespace {

constexpr std::chrono::milliseconds redraw_interval{100};
constexpr const char* erase_line = "\r\x1b[K";

bool can_draw() {
  const char* type = std::getenv("TERM");
  return ::isatty(STDERR_FILENO) != 0 && (type == nullptr || std::string_view{type} != "dumb");
}

std::size_t terminal_columns() {
  winsize size{};
  return ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

std::string format_duration(std::uint64_t seconds) {
  return seconds < 3600
             ? fmt::format("{}:{:02}", seconds / 60, seconds % 60)
             : fmt::format("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
}

}  // namespace

progress_bar::progress_bar(std::string label)
    : label_{std::move(label)}, is_terminal_{can_draw()} {}

progress_bar::~progress_bar() {
  clear();
}

void progress_bar::clear() {
  if (std::exchange(is_shown_, false)) {
    std::fputs(erase_line, stderr);
  }
}

void progress_bar::update(std::uint64_t done_bytes, std::uint64_t total_bytes) {
  constexpr std::size_t bar_width = 20;
  const clock::time_point now = clock::now();
  if (!is_terminal_ || now - last_drawn_ < redraw_interval) {
    return;
  }
  last_drawn_ = now;
  const double rate =
      static_cast<double>(done_bytes) / std::chrono::duration<double>{now - start_}.count();
  std::string line = label_;
  if (total_bytes > 0) {
    const double share =
        std::min(1.0, static_cast<double>(done_bytes) / static_cast<double>(total_bytes));
    line += fmt::format(" [{:<{}}] {:3.0f}%",
                        std::string(static_cast<std::size_t>(share * bar_width), '#'), bar_width,
                        100 * share);
  }
  if (done_bytes > 0) {
    line += fmt::format("  {}  {}/s", format_size(done_bytes),
                        format_size(static_cast<std::uint64_t>(rate)));
  }
  if (done_bytes > 0 && done_bytes < total_bytes) {
    const double seconds_left = static_cast<double>(total_bytes - done_bytes) / rate;
    line += fmt::format("  {} left", format_duration(static_cast<std::uint64_t>(seconds_left) + 1));
  }
  line.resize(std::min(line.size(), terminal_columns() - 1));
  std::fputs((erase_line + line).c_str(), stderr);
  is_shown_ = true;
}

}  // namespace pleat::tool
