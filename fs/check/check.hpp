#pragma once

// The way into this layer: checking a store or an archive, and repairing a store.

#include "check/report.hpp"
#include "store/store.hpp"

namespace pleat::fs {

/// Verifies the metadata and decodes every block of an open store or archive, which may be in use.
[[nodiscard]] check_report check_open_store(store& target, const std::stop_token& stop,
                                            const progress_sink& progress);

/// The same for a store that is not open. Writes nothing. That the store cannot be opened is a
/// problem in the report, unless it is no store or one of a newer version.
[[nodiscard]] check_report check_store(const std::shared_ptr<io::disk>& disk, store_options options,
                                       const std::stop_token& stop, const progress_sink& progress);

/// The same for an archive that is not open. Throws if it cannot be opened.
[[nodiscard]] check_report check_archive(std::shared_ptr<io::file> file, store_options options,
                                         const std::stop_token& stop,
                                         const progress_sink& progress);

/// Mends a store that is not open, as far as can be, and checks the result. Every damaged file of
/// the store is first given a second name that ends in ".kept". Damaged blocks stay as they are,
/// and read as EIO: zeros in their place would be wrong bytes.
[[nodiscard]] check_report repair_store(const std::shared_ptr<io::disk>& disk,
                                        store_options options, const progress_sink& progress);

/// Whether a failure to open a store means damage.
[[nodiscard]] bool means_damage(const std::system_error& failure);

}  // namespace pleat::fs
