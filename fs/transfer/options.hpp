#pragma once

// The options and callbacks that packing and unpacking have in common.

#include <functional>
#include <stop_token>
#include <string>
#include <string_view>

#include "base/errors.hpp"
#include "base/worker_pool.hpp"

namespace pleat::fs {

/// How packing and unpacking work and speak. An exception from either function ends the work.
struct transfer_options {
  unsigned threads = core_count();
  /// Whether names that exist already are replaced. Otherwise each is a problem.
  bool replaces = false;
  /// Told of each name that could not be taken along as it is; the work goes on. The path is from
  /// the top of the tree. Any thread may call it, but only one at a time.
  std::function<void(const std::string& path, std::string_view cause)> problem;
  /// Called often, and only by the caller's thread. The total is zero until it is known.
  progress_sink progress = ignore_progress;
  /// Cuts short the steps that cannot call `progress`, which should then throw.
  std::stop_token stop;
};

}  // namespace pleat::fs
