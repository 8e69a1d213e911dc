#pragma once

// Spares a large store the listing of its directory at opening, which takes seconds for a million
// segments. A writer that closes the store saves the segments' names and sizes in a file, with a
// stamp that changes whenever a name in the directory does. While the stamp holds, nothing has been
// added, removed or renamed: so there is no claim, no stray segment and no other history.

#include "store/segment_set.hpp"

namespace pleat::fs {

inline constexpr const char* saved_listing_name = "segments.list";

struct saved_listing {
  std::uint64_t stamp;
  std::vector<segment_info> segments;  ///< In order, and never none.
};

/// Saves the listing, calls `remove_claim`, and then stamps it. With no room, it is left out.
void save_listing(io::disk& disk, const segment_set& segments,
                  const std::function<void()>& remove_claim);

/// Gives nothing unless the file is there, intact and up to date. It changes nothing.
[[nodiscard]] std::optional<saved_listing> load_listing(io::disk& disk);

/// Removes the file. Every writer does that after making its claim and before looking for others.
/// Returns true to at most one of them, and only if the file was the one that it had `loaded`. That
/// writer need not look: any other will see its claim.
[[nodiscard]] bool take_listing(io::disk& disk, const std::optional<saved_listing>& loaded);

}  // namespace pleat::fs
