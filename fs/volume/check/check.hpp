#pragma once

#include "volume/check/report.hpp"
#include "volume/volume.hpp"

namespace pleat::fs {

/// Verifies the metadata and decodes every block of an open volume, which may be in use.
[[nodiscard]] check_report check_volume(volume& target, const std::stop_token& stop,
                                        const progress_sink& progress);

/// The same for a store that is not open. Writes nothing. That the store cannot be opened is a
/// problem in the report, unless it is no store or one of a newer version.
[[nodiscard]] check_report check_store(const std::shared_ptr<io::disk>& disk,
                                       volume_options options, const std::stop_token& stop,
                                       const progress_sink& progress);

/// The same for an archive that is not open. Throws if it cannot be opened.
[[nodiscard]] check_report check_archive(std::shared_ptr<io::file> file, volume_options options,
                                         const std::stop_token& stop,
                                         const progress_sink& progress);

/// Whether a failure to open a store means damage.
[[nodiscard]] bool means_damage(const std::system_error& failure);

}  // namespace pleat::fs
