#pragma once

// Draws the progress of a long command.

#include <chrono>
#include <cstdint>
#include <string>

namespace pleat::tool {

/// One line on standard error, with the rate and the time left, if that is a terminal. It is
/// erased at the end.
class progress_bar {
 public:
  explicit progress_bar(std::string label);
  ~progress_bar();
  progress_bar(const progress_bar&) = delete;
  progress_bar& operator=(const progress_bar&) = delete;

  void update(std::uint64_t done_bytes, std::uint64_t total_bytes);

 private:
  using clock = std::chrono::steady_clock;

  const std::string label_;
  const clock::time_point start_ = clock::now();
  clock::time_point last_drawn_;
};

}  // namespace pleat::tool
