#pragma once

// Copies a real directory into a store, for `pack --store`.

#include "transfer/pack/source_tree.hpp"
#include "volume/volume.hpp"

namespace pleat::fs {

/// Copies a source into the root of a writable volume, merging directories. A file gets its name
/// only once it is whole. Settles along the way, so that fresh data never takes much room, but
/// leaves the last of it to the caller.
void import_source(source_tree& source, volume& files, const transfer_options& transfer);

}  // namespace pleat::fs
