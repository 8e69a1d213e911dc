#pragma once

// Does the reading, recompressing and writing of one round of settling.

#include "settle/plan.hpp"

namespace pleat::fs {

/// Carries out a plan: reads its bytes, writes and syncs new blocks, and repoints the extents.
/// When it is stopped or runs out of room, it keeps what is done; it returns whether it had room.
/// Blocks that it cannot read are added to `context.damaged`.
[[nodiscard]] bool run_round(const settle_context& context, worker_pool& workers,
                             const settle_policy& policy, settle_plan plan,
                             const std::stop_token& stop);

}  // namespace pleat::fs
