#pragma once

// Lists a store in the form that unpacking takes from an archive.

#include "archive/manifest.hpp"
#include "transfer/options.hpp"
#include "transfer/unpack/selection.hpp"
#include "volume/volume.hpp"

namespace pleat::fs {

/// The chosen part of a store, and where its data belongs.
struct store_contents {
  manifest tree;
  std::map<block_id, std::vector<placement>> blocks;
};

/// Reads from the index what an archive states at its front. A name that a manifest cannot hold is
/// a problem, and is left out with all below it.
[[nodiscard]] store_contents contents_of(volume& files, selection& chosen,
                                         const transfer_options& options);

}  // namespace pleat::fs
