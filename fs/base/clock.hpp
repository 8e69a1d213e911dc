#pragma once

// The current time, for the timestamps of files.

#include <ctime>

#include "rows.hpp"

namespace pleat::fs {

/// From the clock that the kernel stamps files with. With a finer one, a file could be modified
/// before it was created.
[[nodiscard]] inline timestamp file_time_now() {
  timespec now{};
  ::clock_gettime(CLOCK_REALTIME_COARSE, &now);
  return {now.tv_sec, static_cast<std::uint32_t>(now.tv_nsec)};
}

}  // namespace pleat::fs
