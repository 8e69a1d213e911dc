#pragma once

#include <cstdint>

namespace pleat::fs {

/// The `progress_sink` for work that nobody watches.
inline void no_progress(std::uint64_t /*done_bytes*/, std::uint64_t /*total_bytes*/) {}

}  // namespace pleat::fs
