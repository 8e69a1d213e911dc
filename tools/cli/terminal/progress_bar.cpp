#include "terminal/progress_bar.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "terminal/terminal.hpp"

namespace pleat::tool {
namespace {

constexpr std::chrono::milliseconds redraw_interval{100};

std::string format_duration(std::uint64_t seconds) {
  return seconds < 3600
             ? fmt::format("{}:{:02}", seconds / 60, seconds % 60)
             : fmt::format("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
}

std::string progress_line(const std::string& label, std::uint64_t done_bytes,
                          std::uint64_t total_bytes, double seconds, std::size_t width) {
  constexpr std::size_t bar_width = 20;
  const double bytes_per_second = static_cast<double>(done_bytes) / seconds;
  std::string bar;
  std::string percent;
  std::string size;
  std::string rate;
  std::string left;
  if (total_bytes > 0) {
    const double share =
        std::min(1.0, static_cast<double>(done_bytes) / static_cast<double>(total_bytes));
    bar = fmt::format(" [{:<{}}]", std::string(static_cast<std::size_t>(share * bar_width), '#'),
                      bar_width);
    percent = fmt::format(" {:3}%", static_cast<int>(100 * share));
  }
  if (done_bytes > 0) {
    size = "  " + format_size(done_bytes);
    rate = fmt::format("  {}/s", format_size(static_cast<std::uint64_t>(bytes_per_second)));
  }
  if (done_bytes > 0 && done_bytes < total_bytes) {
    const double seconds_left = static_cast<double>(total_bytes - done_bytes) / bytes_per_second;
    left = fmt::format("  {} left", format_duration(static_cast<std::uint64_t>(seconds_left) + 1));
  }
  // What does not fit is left out whole. Each part is reckoned at its widest, so that it does not
  // come and go as the figures change.
  std::size_t needed = label.size();
  for (const auto& [part, widest] : {std::pair{&percent, " 100%"},
                                     {&left, "  10:00 left"},
                                     {&size, "  100.0 MB"},
                                     {&rate, "  100.0 MB/s"},
                                     {&bar, " [####################]"}}) {
    needed += std::string_view{widest}.size();
    if (needed > width) {
      part->clear();
    }
  }
  return (label + bar + percent + size + rate + left).substr(0, width);
}

}  // namespace

progress_bar::progress_bar(std::string label) : label_{std::move(label)} {}

progress_bar::~progress_bar() {
  erase_status();
}

void progress_bar::update(std::uint64_t done_bytes, std::uint64_t total_bytes) {
  const clock::time_point now = clock::now();
  if (now - last_drawn_ < redraw_interval) {
    return;
  }
  last_drawn_ = now;
  if (const std::size_t width = status_width(); width > 0) {
    const std::chrono::duration<double> elapsed = now - start_;
    show_status(progress_line(label_, done_bytes, total_bytes, elapsed.count(), width));
  }
}

}  // namespace pleat::tool
