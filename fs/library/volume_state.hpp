#pragma once

// The private state behind a `pleat::volume`.

#include <pleat/volume.hpp>

#include "volume/volume.hpp"

namespace pleat {

/// What the copies of a volume, and the files opened in it, share.
struct volume::state {
  std::vector<std::string> warnings;
  std::unique_ptr<fs::volume> files;
};

}  // namespace pleat
