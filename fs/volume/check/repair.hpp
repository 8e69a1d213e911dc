#pragma once

#include "volume/check/check.hpp"

namespace pleat::fs {

/// Mends a store that is not open, as far as can be, and checks the result. Every damaged file of
/// the store is first given a second name that ends in ".kept". Damaged blocks stay as they are,
/// and read as EIO: zeros in their place would be wrong bytes.
[[nodiscard]] check_report repair_store(const std::shared_ptr<io::disk>& disk,
                                        volume_options options, const progress_sink& progress);

}  // namespace pleat::fs
